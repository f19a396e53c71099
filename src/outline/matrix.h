/*
 * matrix.h
 *	  The DE-9IM matrix as a set of facts, and the predicates as questions about it.
 *
 * A cell of the matrix is the dimension of what a region of the first figure has in
 * common with a region of the second.  A fact says that a cell has at least some
 * dimension.  So a set of facts is a bound on the matrix, from below or from above.
 */
#ifndef XT_MATRIX_H
#define XT_MATRIX_H

#include "outline/outline.h"
#include "storage/inline.h"

typedef enum XtRegion
{
	XT_INTERIOR,
	XT_BOUNDARY,
	XT_EXTERIOR,
	XT_REGION_UNSURE
} XtRegion;

/*
 * An octal digit for each cell, row by row from the lowest.  Its three bits say that
 * the cell has at least dimension 0, 1 and 2.
 */
typedef uint32_t XtFacts;

/* The facts of a cell that has this dimension. */
#define XT_CELL(row, column, dimension)                                                  \
	(((2U << (dimension)) - 1) << 3 * (3 * (row) + (column)))

/* All that can be said of the first figure's region, and of the second's. */
#define XT_ROW(region) (0777U << 9 * (region))
#define XT_COLUMN(region) (07007007U << 3 * (region))

/* One more fact: the figures have some point in common, in whichever cell. */
#define XT_MEETING (1U << 27)

/* The answer is yes if the matrix has all of these facts, any of those, and none. */
typedef struct XtQuestion
{
	XtFacts all;
	XtFacts any;
	XtFacts none;
} XtQuestion;

/* The same facts with the figures in the other order. */
XT_INLINE XtFacts
xt_facts_transpose(XtFacts facts)
{
	XtFacts next = XT_CELL(0, 1, 2) | XT_CELL(1, 2, 2);
	XtFacts far = XT_CELL(0, 2, 2);
	XtFacts moved = next | next << 6 | far | far << 12;

	return (facts & ~moved) | (facts & next) << 6 | (facts >> 6 & next) |
		   (facts & far) << 12 | (facts >> 12 & far);
}

/* The answer for every matrix that has the least facts, and no more than the most. */
XT_INLINE XtVerdict
xt_answer(const XtQuestion *question, XtFacts least, XtFacts most)
{
	if ((question->all & ~most) || !(question->any & most) || (question->none & least))
		return XT_NO;
	if ((question->all & ~least) || !(question->any & least) || (question->none & most))
		return XT_UNSURE;
	return XT_YES;
}

/* The dimension of points, lines or polygons. */
XT_INLINE int
xt_dimension(XtFigureKind kind)
{
	return kind == XT_FIGURE_POLYGONS ? 2 : kind == XT_FIGURE_LINES;
}

/* The most that the matrix of two figures of these dimensions can hold. */
XT_INLINE XtFacts
xt_facts_possible(int first, int second)
{
	/* A cell has no more dimensions than its row's region, nor than its column's. */
	static const XtFacts rows[] = {0777000111, 0777111333, 0777333777};
	static const XtFacts columns[] = {0701701701, 0713713713, 0737737737};

	return (rows[first] & columns[second]) | XT_MEETING;
}

/*
 * What a predicate asks of two figures of these dimensions.  XT_DWITHIN has no such
 * question.  For XT_WITHIN and XT_COVERED_BY, the caller swaps the figures.
 */
extern XtQuestion xt_question_of_predicate(XtPredicate predicate, int first, int second);

/* False unless the pattern is nine characters that ST_Relate knows. */
extern bool xt_question_of_pattern(XtQuestion *question, const char *pattern,
								   size_t length);

#endif
