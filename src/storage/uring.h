/*
 * uring.h
 *	  Running a batch of writes or syncs through this thread's io_uring.
 */
#ifndef XT_URING_H
#define XT_URING_H

#include <limits.h>

#include "storage/posix.h"

/* The size of the submission queue, which a batch therefore never overfills. */
#define XT_URING_BATCH 64

/* The result of an operation that the kernel never saw. */
#define XT_URING_NOT_RUN INT_MIN

/*
 * Run the operations, as fdatasync if sync is set, and set the result of each
 * that ran to a count of bytes or a negated errno.  Returns 0, or the errno for
 * which the ring cannot be used.  Nothing is in flight on return.
 */
extern int xt_uring_run(const XtPosixWrite *operations, int count, bool sync,
						int *results);

#endif
