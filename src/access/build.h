/*
 * build.h
 *	  One process's part in building an index.
 */
#ifndef XT_BUILD_H
#define XT_BUILD_H

#include "access/relscan.h"
#include "nodes/execnodes.h"

#include "index/draft.h"
#include "index/merge.h"

/* As pg_stat_progress_create_index shows them; the server has the first. */
typedef enum XtBuildPhase
{
	XT_PHASE_SCAN = 2,
	XT_PHASE_PACK,
	XT_PHASE_COMMIT
} XtBuildPhase;

typedef struct XtBuild
{
	Relation heap;
	Relation rel;
	IndexInfo *info;
	const XtLayout *layout;
	XtWorkspace workspace;
	XtSpool spools[XT_ROOTS];
	XtDraft *draft; /* the same entries again, while they are few */
	double heap_rows;
	uint64 entries;

	MemoryContext row_context;
	XtPayloadRoom room;
} XtBuild;

/* Set up for a share of the memory and of the rows, in the current context. */
extern XtBuild *xt_build_begin(Relation heap, Relation rel, IndexInfo *info, int shares);

/* Spool the entries of the table, or of this process's part in a parallel scan. */
extern void xt_build_scan(XtBuild *build, ParallelTableScanDesc parallel);

/* parallel_build.c */

typedef struct XtParallelBuild XtParallelBuild;

/* The workers that the build should ask for. */
extern int xt_parallel_build_workers(Relation heap, Relation rel);

/* NULL if none could be had.  They go on in the background. */
extern XtParallelBuild *xt_parallel_build_launch(Relation heap, Relation rel,
												 IndexInfo *info, int *workers);

/*
 * Scan the table with the workers.  The build is left with the totals, with
 * the boxed entries of its own region, with all the others, and with a draft of all.
 */
extern void xt_parallel_build_scan(XtParallelBuild *parallel, XtBuild *build);

/* Tell a sink the leaves of all regions, as one part or none. */
extern XtStatus xt_parallel_build_pack(XtParallelBuild *parallel, XtWriter *writer,
									   XtLeafSink *sink);

extern void xt_parallel_build_end(XtParallelBuild *parallel);

#endif
