/*
 * path.h
 *	  Offering the planner a spatial join in place of a join of its own.
 */
#ifndef XT_JOIN_PATH_H
#define XT_JOIN_PATH_H

#include "join/plan.h"
#include "join/probe.h"

/* Its custom_paths are the outer side, the inner side and, if there is one, the probe. */
typedef struct XtJoinPath
{
	CustomPath custom;
	JoinType type;
	XtClauses clauses;
	XtProbeFacts probe; /* its scan is NULL if there is none */
	List *columns;      /* the expressions that the join relation gives */
	bool partial;
	Cost work; /* what the join should take; its price may be far more */
} XtJoinPath;

static inline bool
xt_is_join_path(const Path *path)
{
	return IsA(path, CustomPath) &&
		   ((const CustomPath *) path)->methods == &xt_join_path_methods;
}

extern void xt_join_path_init(void);

#endif
