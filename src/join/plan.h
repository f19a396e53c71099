/*
 * plan.h
 *	  The plan node of a spatial join, as the planner leaves it for the executor.
 *
 * The outer child is streamed past the rows of the inner child, which are kept.
 * The node's scan tuple is the outer child's columns and then the inner child's.
 * plan.qual holds the conditions that apply to an outer join's result.
 */
#ifndef XT_JOIN_PLAN_H
#define XT_JOIN_PLAN_H

#include "nodes/extensible.h"

#define XT_JOIN_NAME "XtreeJoin"

/* custom_exprs. */
enum
{
	XT_JOIN_CALL,   /* PostGIS's */
	XT_JOIN_FURTHER /* a list of the other conditions that a pair must meet */
};

/* custom_private, a list of integers. */
enum
{
	XT_JOIN_TYPE,
	XT_JOIN_PREDICATE,
	XT_JOIN_GEOGRAPHY,
	XT_JOIN_KEPT_ARGUMENT, /* 0 or 1 */
	XT_JOIN_KEPT_DISTANCE, /* the distance depends on the kept row */
	XT_JOIN_OUTLINES,      /* xtree.enable_outlines */
	XT_JOIN_EARLIER        /* how many of the further conditions precede the call */
};

extern const CustomScanMethods xt_join_plan_methods;

static inline bool
xt_is_join(const Plan *plan)
{
	return IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == &xt_join_plan_methods;
}

static inline List *
xt_join_further_conditions(const Plan *plan)
{
	return list_nth(((const CustomScan *) plan)->custom_exprs, XT_JOIN_FURTHER);
}

/* What a path carries to its plan.  Its custom_private is a list of these. */
enum
{
	XT_PATH_SETTINGS,  /* the plan's custom_private, but for XT_JOIN_EARLIER */
	XT_PATH_CALL,      /* a RestrictInfo */
	XT_PATH_FURTHER,   /* a list of them */
	XT_PATH_ON_RESULT, /* likewise */
	XT_PATH_COLUMNS,   /* the expressions that the join relation gives */
	XT_PATH_CALL_PLACE /* an Integer: how many further conditions stood before the call */
};

extern const CustomPathMethods xt_join_path_methods;

/* Have a finished plan's scan tuple refer to its children, for EXPLAIN to follow. */
extern void xt_join_refer_to_children(Plan *plan);

#endif
