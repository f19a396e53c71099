/*
 * rewrite.h
 *	  Putting xtree's tests in front of PostGIS's in a plan.
 */
#ifndef XT_REWRITE_PLAN_H
#define XT_REWRITE_PLAN_H

#include "nodes/plannodes.h"

/* What one of xtree's tests costs, in calls of an operator. */
#define XT_TEST_COST 8

/* Each is called for any node of a finished plan, and passes over all but spatial joins.
 */
typedef struct XtCustomJoinHooks
{
	void (*finish)(Plan *plan);
	List *(*conditions)(const Plan *plan); /* whose calls are to be wrapped */
} XtCustomJoinHooks;

extern XtCustomJoinHooks xt_custom_join_hooks;

extern void xt_rewrite_init(void);

/* The query being planned has a table with an xtree index. */
extern void xt_note_planned_index(void);
extern bool xt_planning_with_index(void);

/* A list that lasts while such a query is being planned. */
extern List **xt_planning_probes(void);

/* Whether a finished plan has such a test. */
extern bool xt_plan_has_tests(PlannedStmt *statement);

#endif
