/*
 * setback.h
 *	  How long work on an index waits after it has failed.
 *
 * The state is in the index's registration, so all processes wait together.  Only
 * work that nobody has asked for waits: a command tries at once.
 */
#ifndef XT_SETBACK_H
#define XT_SETBACK_H

#include "datatype/timestamp.h"

#include "cluster/room.h"

/* Each waits by itself: a merge that does not fit must not keep space from being freed.
 */
typedef enum XtWork
{
	XT_WORK_LOAD,    /* a build or a merge */
	XT_WORK_VACUUM,  /* the removal of dead entries */
	XT_WORK_RECLAIM, /* freeing what earlier commits have replaced */
	XT_WORK_REWRITE, /* a rebuild, a repacking or a compaction */
	XT_WORK_KINDS
} XtWork;

/* All zero unless the last try failed. */
typedef struct XtSetback
{
	int failures; /* in a row */
	XtStatus status;
	int os_error;
	int looks;             /* at the free space, since the failure */
	TimestampTz retry;     /* the work is tried again then, whatever the free space */
	TimestampTz next_look; /* DT_NOEND unless the work waits for room */
	XtDemand awaited;      /* the work is tried again as soon as this fits... */
	int64 margin;          /* ...with so many bytes to spare */
} XtSetback;

/* Note a failure.  awaited is NULL unless free space will tell when to try again. */
extern void xt_setback_note(XtSetback *setback, const XtError *error,
							const XtDemand *awaited, int64 margin);

/* Whether the work must still wait.  Now and then this looks at the free space. */
extern bool xt_setback_holds(XtSetback *setback);

/* When to ask xt_setback_holds() again; DT_NOEND if the last try did not fail. */
extern TimestampTz xt_setback_due(const XtSetback *setback);

static inline void
xt_setback_clear(XtSetback *setback)
{
	*setback = (XtSetback) {0};
}

#endif
