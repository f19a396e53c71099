/*
 * guess.h
 *	  About how many entries of an index some boxes meet, from a few paths down its tree.
 */
#ifndef XT_GUESS_H
#define XT_GUESS_H

#include "utils/relcache.h"

#include "keys/join_key.h"

/* A word for each axis of a geometry's or a geography's box, as xt_join_box() gives. */
typedef struct XtBoxWords
{
	uint64 words[XT_GLOBE_AXES];
} XtBoxWords;

/*
 * The entries that each box meets in one column of a locked xtree index, summed over the
 * boxes.  Negative if that cannot be told.  Damage gives no guess; a scan will report it.
 */
extern double xt_guess_matches(Relation rel, int column, const XtBoxWords *boxes,
							   int nboxes, int naxes);

#endif
