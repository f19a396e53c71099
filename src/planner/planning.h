/*
 * planning.h
 *	  What xtree knows of the statement that is being planned, and how far it serves it.
 */
#ifndef XT_PLANNING_H
#define XT_PLANNING_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

#include "exact/functions.h"

typedef struct XtPlanning
{
	bool has_index; /* some table of the statement has an xtree index */
	List *searched; /* OIDs of the functions from which such an index got a condition */
	bool postgis_costs;   /* for the moment, calls cost what the catalog says */
	bool has_wrapper_oid; /* wrapper has been looked up */
	Oid wrapper;          /* xtree_call(), or InvalidOid */
	List *windows;        /* what window.c has worked out */
	List *pairings;       /* and pairs.c */
	bool has_join;        /* a spatial join has been offered */
	Cost overpriced; /* what the plan's spatial joins are priced at, beyond their work */

	/* The settings as they were when the last paths were made.  A hint ends soon after.
	 */
	bool finishing; /* the server's planner has returned, so these count */
	bool outlines;
	bool require_index;
} XtPlanning;

/* NULL outside the planner. */
extern XtPlanning *xt_planning;

/* Called with the finished plan if has_join is set. */
extern void (*xt_finish_joins_hook)(PlannedStmt *statement);

extern void xt_planning_init(void);

static inline bool
xt_planning_with_index(void)
{
	return xt_planning != NULL && xt_planning->has_index;
}

/* Whether xtree serves every known call, and not only those that its indexes could. */
extern bool xt_serves_all_calls(void);

/*
 * Whether one of a call's first two arguments has an xtree index, or a partition's has.
 */
extern bool xt_call_has_index(PlannerInfo *root, const XtCall *call);

/* The function that wraps calls of this one; InvalidOid if they stay bare. */
extern Oid xt_wrapper_for(const XtFunction *function);

#endif
