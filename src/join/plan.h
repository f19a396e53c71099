/*
 * plan.h
 *	  The plan node of a spatial join, as the planner leaves it for the executor.
 *
 * Its outer and its inner child each give all the rows of their side.  If the inner side
 * can be probed, the first of custom_plans does that.  The node's scan tuple is the outer
 * child's columns and then the inner child's.  plan.qual is always empty.
 */
#ifndef XT_JOIN_PLAN_H
#define XT_JOIN_PLAN_H

#include "nodes/extensible.h"

#define XT_JOIN_NAME "XtreeJoin"

/* custom_exprs has a list for each of these.  The first six are as in XtClauses. */
typedef enum XtJoinList
{
	XT_JOIN_CALL, /* bare, and never run: it is there for EXPLAIN and the check of rights
				   */
	XT_JOIN_BOXES,
	XT_JOIN_OUTER_GUARDS,
	XT_JOIN_EARLIER,
	XT_JOIN_LATER,
	XT_JOIN_ON_RESULT,
	XT_JOIN_OUTER_HASH_KEYS,
	XT_JOIN_INNER_HASH_KEYS
} XtJoinList;

/* custom_private has these lists. */
enum
{
	XT_JOIN_SETTINGS,  /* integers */
	XT_JOIN_ESTIMATES, /* Floats */
	XT_JOIN_HASHERS, /* OIDs: for each equality, the outer and the inner function, and the
					  * collation */
	XT_JOIN_INDEXES  /* OIDs, as in XtProbeFacts */
};

typedef enum XtJoinSetting
{
	XT_JOIN_TYPE,           /* inner, left, semi or anti */
	XT_JOIN_OUTER_ARGUMENT, /* 0 or 1 */
	XT_JOIN_RADIUS,         /* XtRadiusSource */
	XT_JOIN_OUTLINES,       /* xtree.enable_outlines */
	XT_JOIN_HAS_PROBE,
	XT_JOIN_PROBE_BY_CALL, /* these two as in XtProbeFacts */
	XT_JOIN_INDEX_ONLY,
	XT_JOIN_ORDERED,   /* the rows must come in the order of the outer side */
	XT_JOIN_PARTIAL,   /* other processes take rows of the outer side too */
	XT_JOIN_IMPATIENT, /* whoever reads the rows may stop before the last */
	XT_JOIN_NSETTINGS
} XtJoinSetting;

/* Times are in nanoseconds. */
typedef enum XtJoinEstimate
{
	XT_JOIN_PROBE_START,
	XT_JOIN_ALL_PROBES,  /* the time of probing for all outer rows */
	XT_JOIN_INNER_HOPED, /* of reading the inner child, by the planner's estimate */
	XT_JOIN_INNER_SURE,  /* and by the size of its tables; 0 if that is not known */
	XT_JOIN_NESTIMATES
} XtJoinEstimate;

extern const CustomScanMethods xt_join_plan_methods;
extern const CustomPathMethods xt_join_path_methods;

static inline bool
xt_is_join(const Plan *plan)
{
	return IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == &xt_join_plan_methods;
}

static inline List *
xt_join_list(const Plan *plan, XtJoinList which)
{
	return list_nth(((const CustomScan *) plan)->custom_exprs, which);
}

static inline List *
xt_join_private(const Plan *plan, int which)
{
	return list_nth(((const CustomScan *) plan)->custom_private, which);
}

static inline int
xt_join_setting(const Plan *plan, XtJoinSetting which)
{
	return list_nth_int(xt_join_private(plan, XT_JOIN_SETTINGS), which);
}

static inline double
xt_join_estimate(const Plan *plan, XtJoinEstimate which)
{
	return floatVal(list_nth(xt_join_private(plan, XT_JOIN_ESTIMATES), which));
}

#endif
