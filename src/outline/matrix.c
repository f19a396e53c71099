/*
 * matrix.c
 *	  The DE-9IM matrix as a set of facts, and the predicates as questions about it.
 */
#include "outline/matrix.h"

#include <assert.h>

#define NCELLS 9

/* The fact that a cell is not empty.  The letters stand for the regions. */
#define II XT_CELL(XT_INTERIOR, XT_INTERIOR, 0)
#define IB XT_CELL(XT_INTERIOR, XT_BOUNDARY, 0)
#define IE XT_CELL(XT_INTERIOR, XT_EXTERIOR, 0)
#define BI XT_CELL(XT_BOUNDARY, XT_INTERIOR, 0)
#define BB XT_CELL(XT_BOUNDARY, XT_BOUNDARY, 0)
#define BE XT_CELL(XT_BOUNDARY, XT_EXTERIOR, 0)
#define EI XT_CELL(XT_EXTERIOR, XT_INTERIOR, 0)
#define EB XT_CELL(XT_EXTERIOR, XT_BOUNDARY, 0)
#define EE XT_CELL(XT_EXTERIOR, XT_EXTERIOR, 0)

/* The interiors have a line in common. */
#define II_LINE (II << 1)

#define ANY_MEETING (II | IB | BI | BB | XT_MEETING)

/* EE holds of any two figures, so it serves a question that has no alternatives. */
#define NEVER ((XtQuestion) {.any = EE, .none = EE})

static XtQuestion
question_of_crossing(int first, int second)
{
	if (first != second)
		return (XtQuestion) {II | (first < second ? IE : EI), EE, 0};
	return first == 1 ? (XtQuestion) {II, EE, II_LINE} : NEVER;
}

XtQuestion
xt_question_of_predicate(XtPredicate predicate, int first, int second)
{
	switch (predicate)
	{
		case XT_INTERSECTS:
			return (XtQuestion) {0, ANY_MEETING, 0};
		case XT_DISJOINT:
			return (XtQuestion) {0, EE, ANY_MEETING};
		case XT_CONTAINS:
			return (XtQuestion) {II, EE, EI | EB};
		case XT_COVERS:
			return (XtQuestion) {0, ANY_MEETING, EI | EB};
		case XT_CONTAINS_PROPERLY:
			return (XtQuestion) {II, EE, BI | BB | EI | EB};
		case XT_TOUCHES:
			return (XtQuestion) {0, IB | BI | BB, II};
		case XT_CROSSES:
			return question_of_crossing(first, second);
		case XT_OVERLAPS:
			return first == second
					   ? (XtQuestion) {(first == 1 ? II_LINE : II) | IE | EI, EE, 0}
					   : NEVER;
		case XT_EQUALS:
			return first == second ? (XtQuestion) {II, EE, IE | BE | EI | EB} : NEVER;
		case XT_WITHIN:
		case XT_COVERED_BY:
		case XT_DWITHIN:
			break;
	}
	assert(false);
	return NEVER;
}

bool
xt_question_of_pattern(XtQuestion *question, const char *pattern, size_t length)
{
	*question = (XtQuestion) {.any = EE};
	if (length != NCELLS)
		return false;
	for (int cell = 0; cell < NCELLS; cell++)
	{
		XtFacts filled = XT_CELL(0, cell, 0);

		switch (pattern[cell])
		{
			case '*':
				break;
			case 'T':
			case 't':
				question->all |= filled;
				break;
			case 'F':
			case 'f':
				question->none |= filled;
				break;
			case '0':
			case '1':
				question->all |= filled << (pattern[cell] - '0');
				question->none |= filled << (pattern[cell] - '0' + 1);
				break;
			case '2':
				question->all |= filled << 2;
				break;
			default:
				return false;
		}
	}
	return true;
}
