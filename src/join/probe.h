/*
 * probe.h
 *	  The second plan that a spatial join carries, which probes the inner side for one
 *	  row.
 *
 * It is an ordinary nested loop over a parameterized scan.  Its outer child stands for
 * the join's current outer row, and it returns the inner side's columns of each
 * candidate.
 */
#ifndef XT_JOIN_PROBE_H
#define XT_JOIN_PROBE_H

#include "nodes/plannodes.h"

#include "join/clauses.h"

/* What the planner knows of such a scan. */
typedef struct XtProbeFacts
{
	Path *scan;
	bool by_call; /* every row comes from an index that the call's box has searched */
	bool
		faithful; /* it loses no row or error of a test of each pair, and adds no error */
	double start; /* nanoseconds that a probe takes before it finds a row */

	/*
	 * The xtree indexes that are searched by nothing but that box, if that is all the
	 * scan does.  They can tell beforehand how much a probe will find.
	 */
	List *indexes;   /* of OIDs */
	bool index_only; /* none of them sends the scan to the heap */
} XtProbeFacts;

/* The scans of a table's members under an Append, or under an extension's own kind. */
extern List *xt_appended_paths(const Path *path);

/* Learn the facts of a parameterized path.  False if a join cannot carry the path. */
extern bool xt_inspect_probe(XtProbeFacts *facts, const XtClauses *clauses, Path *scan);

/* The same scan by plain index scans, which give a first row before they have all. */
extern Path *xt_without_bitmaps(Path *scan);

/* The nested loop over such a path. */
extern Path *xt_probe_path(RelOptInfo *joined, RelOptInfo *outer, Path *scan);

/*
 * Take the join's conditions out of the plan of that loop.  The join tests them itself.
 */
extern void xt_strip_probe(Plan *loop);

#endif
