/*
 * clauses.h
 *	  The parts that a join's conditions play in a spatial join.
 */
#ifndef XT_JOIN_CLAUSES_H
#define XT_JOIN_CLAUSES_H

#include "nodes/pathnodes.h"

#include "exact/functions.h"

/* Where the radius of the call comes from. */
typedef enum XtRadiusSource
{
	XT_RADIUS_SHARED, /* a constant or a parameter; also if the call has no radius */
	XT_RADIUS_OF_OUTER,
	XT_RADIUS_OF_INNER
} XtRadiusSource;

/* Each list is of RestrictInfo, in the order in which any plan would test them. */
typedef struct XtClauses
{
	RelOptInfo *outer;
	RelOptInfo *inner;

	List *outer_guards; /* before the call, and of the outer side alone */
	List *earlier;      /* the others before the call */
	List *equalities;   /* those of earlier that can be hashed */
	List *boxes;        /* a && of the call's two arguments, if one precedes the call */
	RestrictInfo *call; /* whose boxes find the pairs */
	List *later;
	List *on_result; /* the conditions on the result of an outer join */

	XtCall recognised;
	int outer_argument; /* 0 or 1 */
	XtRadiusSource radius;
} XtClauses;

/* A quick test of whether conditions could make a spatial join. */
extern bool xt_has_spatial_condition(List *conditions);

/* False unless the conditions make a spatial join of these two sides. */
extern bool xt_divide_clauses(XtClauses *clauses, PlannerInfo *root, RelOptInfo *joined,
							  RelOptInfo *outer, RelOptInfo *inner, JoinType type,
							  List *conditions);

/* An expression without the casts that change nothing. */
extern Node *xt_bare_expression(Node *expression);

/* Whether an expression is a column, a constant or a parameter, and so cannot fail. */
extern bool xt_is_plain_value(Node *expression);

#endif
