/*
 * uring.c
 *	  Keeps a ring for each thread, and runs batches through it.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT: liburing.h needs it */
#endif

#include "storage/uring.h"

#include <assert.h>
#include <errno.h>

#ifdef XT_NO_URING

int
xt_uring_run(const XtPosixWrite *operations, int count, bool sync, int *results)
{
	return ENOSYS;
}

#else

#include <liburing.h>
#include <sched.h>
#include <unistd.h>

/* The kernel writes less than 2 GB at once anyway; the caller does the rest. */
#define MAX_WRITE ((size_t) 1 << 30)

static _Thread_local struct io_uring ring;
static _Thread_local pid_t ring_owner; /* the pid that made the ring; 0 if none did */
static _Thread_local int refusal;      /* a lasting reason not to try again, or 0 */

static void
release_ring(void)
{
	if (ring_owner != 0)
		io_uring_queue_exit(&ring);
	ring_owner = 0;
}

/* Drop the ring after a failure.  If the kernel forbids rings, never try again. */
static int
give_up(int error)
{
	release_ring();
	if (error == ENOSYS || error == EPERM || error == EACCES || error == EINVAL)
		refusal = error;
	return error;
}

static int
make_ring(void)
{
	pid_t self = getpid();
	int result;

	if (ring_owner == self)
		return 0;
	if (refusal != 0)
		return refusal;

	/* A ring inherited through fork shares its queues with the parent. */
	release_ring();
	result = io_uring_queue_init(XT_URING_BATCH, &ring, 0);
	if (result < 0)
		return give_up(-result);
	ring_owner = self;
	return 0;
}

static void
prepare(const XtPosixWrite *operation, bool sync, int position)
{
	struct io_uring_sqe *request = io_uring_get_sqe(&ring);
	size_t size = operation->size < MAX_WRITE ? operation->size : MAX_WRITE;

	assert(position < XT_URING_BATCH && request != NULL);
	if (sync)
		io_uring_prep_fsync(request, operation->fd, IORING_FSYNC_DATASYNC);
	else
		io_uring_prep_write(request, operation->fd, operation->data, (unsigned) size,
							operation->offset);
	request->user_data = (uint64_t) position;
}

/* Wait out everything submitted, whatever happens: the kernel is using our buffers. */
static void
collect(int count, int *results)
{
	while (count > 0)
	{
		struct io_uring_cqe *completion;

		if (io_uring_wait_cqe(&ring, &completion) != 0)
		{
			(void) sched_yield();
			continue;
		}
		results[completion->user_data] = completion->res;
		io_uring_cqe_seen(&ring, completion);
		count--;
	}
}

int
xt_uring_run(const XtPosixWrite *operations, int count, bool sync, int *results)
{
	int error = make_ring();

	if (error != 0)
		return error;
	for (int i = 0; i < count; i++)
		prepare(&operations[i], sync, i);

	/* The kernel may take only some requests.  The rest stay queued for the next turn. */
	while (count > 0)
	{
		int submitted = io_uring_submit(&ring);

		if (submitted == -EINTR)
			continue;
		if (submitted <= 0)
			return give_up(submitted < 0 ? -submitted : EAGAIN);
		collect(submitted, results);
		count -= submitted;
	}
	return 0;
}

#endif
