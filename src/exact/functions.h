/*
 * functions.h
 *	  The functions of PostGIS that xtree knows, and recognising their calls.
 */
#ifndef XT_FUNCTIONS_H
#define XT_FUNCTIONS_H

#include "nodes/primnodes.h"

#include "exact/operand.h"

/* The most arguments that a test has, with the bound of a measure. */
#define XT_MOST_ARGUMENTS 4

/* What a true result implies about the boxes of a call's first two arguments. */
typedef enum XtBoxRule
{
	XT_BOXES_ANY,  /* nothing */
	XT_BOXES_NEAR, /* they are within the radius of each other */
	XT_BOXES_MEET,
	XT_BOXES_FIRST_HOLDS, /* the first contains the second */
	XT_BOXES_SECOND_HOLDS,
	XT_BOXES_SAME,      /* they are equal, or both values are empty */
	XT_BOXES_BY_PATTERN /* they meet if the pattern says that the values do */
} XtBoxRule;

typedef enum XtResultKind
{
	XT_RESULT_TRUTH,   /* a boolean, about two values of one SRID */
	XT_RESULT_MEASURE, /* a distance, which is a test only if compared with a bound */
	XT_RESULT_BOXES    /* a boolean that is the box rule itself, whatever the SRIDs */
} XtResultKind;

typedef struct XtFunction XtFunction;

/* arguments are those of the call, none of them NULL; a and b stand for the first two. */
typedef XtVerdict (*XtDecider)(const XtFunction *function, const XtOperand *a,
							   const XtOperand *b, const NullableDatum *arguments);

struct XtFunction
{
	const char *symbol; /* in PostGIS's library */
	XtSurface surface;  /* of the first two arguments */
	XtResultKind result;
	XtBoxRule boxes;
	XtDecider decide;      /* NULL for XT_RESULT_BOXES */
	XtPredicate predicate; /* for the decider */

	/*
	 * The places of further arguments, from 0; or 0 for one that the function lacks.  The
	 * radius of a measure is its bound, which follows PostGIS's own arguments.
	 */
	int radius;
	int spheroid;
	int pattern;

	/* The function of extension 1.1 that gives the verdict, if any: name and symbol. */
	const char *released[2];
};

/* How a measure is compared with its bound. */
typedef enum XtComparison
{
	XT_NOT_COMPARED,
	XT_BELOW,
	XT_AT_MOST,
	XT_ABOVE,
	XT_AT_LEAST
} XtComparison;

/* A boolean expression that xtree knows: a call, or the comparison of a call's result. */
typedef struct XtCall
{
	const XtFunction *function;
	Oid funcid; /* PostGIS's */
	XtComparison comparison;
	List *arguments; /* PostGIS's, and then the bound if there is a comparison */
} XtCall;

/* NULL unless a function is PostGIS's own, and one that xtree knows. */
extern const XtFunction *xt_known_function(Oid funcid);

/* The row of PostGIS's symbol for a surface, which must exist. */
extern const XtFunction *xt_function_of_symbol(const char *symbol, XtSurface surface);

/* The number of a test's arguments, with the bound of a measure. */
static inline int
xt_count_arguments(const XtFunction *function)
{
	return 1 + Max(Max(1, function->radius), Max(function->spheroid, function->pattern));
}

extern bool xt_recognise_call(const Node *expression, XtCall *call);

/* What this call implies about the boxes; never XT_BOXES_BY_PATTERN. */
extern XtBoxRule xt_box_rule(const XtCall *call);

/* Whether the values have a point in common wherever a call of this rule is true. */
extern bool xt_implies_contact(XtBoxRule rule);

/* The operator that stands for a comparison in SQL; and XT_NOT_COMPARED for any other. */
extern const char *xt_comparison_name(XtComparison comparison);
extern XtComparison xt_comparison_of_name(const char *name);

#endif
