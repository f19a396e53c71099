/*
 * run.h
 *	  A run: a stretch of the journal, bulk loaded into an image that never
 *	  changes.  An inbox is a list of runs.
 */
#ifndef XT_RUN_H
#define XT_RUN_H

#include "port/atomics.h"

#include "index/layout.h"
#include "tree/tree.h"

#define XT_RUNS_TRANCHE "xtree_inbox"

/* A shared inbox has no more runs; it would hold some twenty million entries. */
#define XT_SHARED_RUNS 32

typedef enum XtRunPlace
{
	XT_RUN_SHARED,  /* in xtree.inbox_memory */
	XT_RUN_PRIVATE, /* in this backend's memory */
	XT_RUN_MAPPED   /* in a temporary file of this backend's */
} XtRunPlace;

typedef struct XtRun
{
	pg_atomic_uint32 holders;
	XtRunPlace place;
	uint64 serial; /* names the run in hints */
	XtPosition start;
	XtPosition end;
	XtTreeRoot roots[XT_ROOTS];
	Size size; /* with the image, which follows at XT_RUN_HEAD unless mapped */
} XtRun;

#define XT_RUN_HEAD TYPEALIGN(XT_IMAGE_ALIGNMENT, sizeof(XtRun))

extern Size xt_runs_shmem_size(void);
extern void xt_runs_shmem_init(void);

/*
 * Copy a run that was put together in working memory to where it stays, with
 * one holder.  A shared copy is NULL if there is no room.  A private one goes
 * into a file once this backend's take more than work_mem, if the disk and
 * temp_file_limit have room for it.
 */
extern XtRun *xt_run_copy_shared(const XtRun *draft);
extern XtRun *xt_run_copy_private(const XtRun *draft);

/* One of a run's trees, which is valid while the run is held. */
extern XtTree xt_run_tree(XtRun *run, XtRoot root, const XtShape *shape);

/* Whether a run's file has been found changed or unreadable. */
extern bool xt_run_is_damaged(const XtRun *run);

static inline XtRun *
xt_run_hold(XtRun *run)
{
	pg_atomic_fetch_add_u32(&run->holders, 1);
	return run;
}

/* Let go of some runs; the last holder frees one. */
extern void xt_runs_release(XtRun *const *runs, int count);

#endif
