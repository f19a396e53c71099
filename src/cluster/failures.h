/*
 * failures.h
 *	  The jobs that have failed, and when each may be tried again.
 */
#ifndef XT_FAILURES_H
#define XT_FAILURES_H

#include "cluster/schedule.h"

/* Stands for a database's worker itself, which can fail to connect, or die. */
#define XT_WORKER_ITSELF ((XtJob) {XT_JOB_INDEX, InvalidOid})

extern Size xt_failures_shmem_size(void);
extern void xt_failures_shmem_init(void);

/* When to try again what has just failed for this many times in a row. */
extern TimestampTz xt_retry_after(int failures);

/* Note that a job has failed; returns when to try it again. */
extern TimestampTz xt_failure_note(Oid database, XtJob job);

/* When a job may be tried; DT_NOBEGIN if its last try did not fail. */
extern TimestampTz xt_failure_retry(Oid database, XtJob job);

/* The job has succeeded. */
extern void xt_failure_forget(Oid database, XtJob job);

#endif
