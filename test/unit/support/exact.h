/*
 * exact.h
 *	  The oracle for outlines: geometry in integers, one edge at a time.
 */
#ifndef XT_TEST_EXACT_H
#define XT_TEST_EXACT_H

#include "support/drawing.h"

/* What a test may answer. */
typedef enum Truth
{
	TRUTH_NO,        /* clearly, so it must say so */
	TRUTH_YES,       /* likewise */
	TRUTH_MAYBE_NO,  /* it may also be unsure */
	TRUTH_MAYBE_YES, /* likewise */
	TRUTH_DISPUTED,  /* rounding or the method decides, so it must be unsure */
	NTRUTHS
} Truth;

/* Is a set of verdicts from forms_decide() what the truth allows? */
extern bool truth_allows(Truth truth, unsigned verdicts);

extern bool exact_is_vertex(const Drawing *drawing, Dot dot);

/* Is the dot inside the polygons?  Coordinates may have up to 60 bits. */
extern Truth exact_inside(const Drawing *polygons, Dot dot);

/* ST_DWithin as PostGIS defines it.  Coordinates may have up to 30 bits. */
extern Truth exact_within_distance(const Drawing *drawing, Dot dot, int64_t distance);

/* Do edges meet?  Yes if they cross or share a vertex; maybe if they only touch. */
extern Truth exact_contact(const Drawing *a, const Drawing *b);

#endif
