/*
 * guess.h
 *	  About how many entries of an index some boxes meet, from a few paths down its trees.
 *
 * An index that has not changed gives the same guesses.  Damage gives none; it is for a
 * scan to report.
 */
#ifndef XT_GUESS_H
#define XT_GUESS_H

#include "utils/relcache.h"

#include "keys/join_key.h"
#include "tree/guess.h"

/* A word for each axis of a geometry's or a geography's box, as an index has it. */
typedef struct XtBoxWords
{
	uint64 words[XT_GLOBE_AXES];
} XtBoxWords;

/* A question about the boxes in one column of an index, and its answer. */
typedef struct XtInquiry
{
	XtRange ranges[XT_GLOBE_AXES];
	int breadth; /* the most leaves to read; with 0, matches is 1 if there may be any */
	int wanted;  /* the most matches to draw */

	double matches;
	int ndraws;
	XtDraw *draws; /* in the current memory context */
} XtInquiry;

/*
 * Answer inquiries about the first axes of a column of a locked xtree index.  Returns the
 * number of entries that the answers are out of, or a negative number if there are none.
 */
extern double xt_guess(Relation rel, int column, int naxes, XtInquiry *inquiries,
					   int count);

/* The entries that each box meets, summed over the boxes.  Negative if unknown. */
extern double xt_guess_matches(Relation rel, int column, const XtBoxWords *boxes,
							   int nboxes, int naxes);

#endif
