/*
 * posix.c
 *	  Writes and syncs, through io_uring or plain system calls; advice on mappings.
 *
 * Plain calls do whatever the ring leaves undone.  Results are judged in the
 * order of the operations, so the error reported does not depend on which of
 * the kernel's workers finished first.
 */
#include "storage/posix.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "storage/uring.h"

/* Write what the ring has not.  If the ring failed, pwrite() meets the error again. */
static XtStatus
finish_write(const XtPosixWrite *write, int result)
{
	size_t done = result > 0 ? (size_t) result : 0;

	while (done < write->size)
	{
		ssize_t written = pwrite(write->fd, (const uint8_t *) write->data + done,
								 write->size - done, (off_t) (write->offset + done));

		if (written > 0)
			done += (size_t) written;
		else if (written == 0 || errno != EINTR)
			return xt_fail(XT_IO, written == 0 ? ENOSPC : errno,
						   "could not write to file \"%s\"", write->name);
	}
	return XT_OK;
}

/*
 * Judge the result of a sync, and do the sync here if it never ran.  The kernel
 * gives ECANCELED for a sync for which it could not start a thread.  One that ran
 * and failed is not tried again, because the kernel may have dropped the pages.
 */
static XtStatus
finish_sync(const XtPosixWrite *sync, int result)
{
	while (result == XT_URING_NOT_RUN || result == -EINTR || result == -ECANCELED)
		result = fdatasync(sync->fd) == 0 ? 0 : -errno;
	if (result < 0)
		return xt_fail(XT_IO, -result, "could not fsync file \"%s\"", sync->name);
	return XT_OK;
}

static XtStatus
run_batch(XtIoMethod method, const XtPosixWrite *operations, int count, bool sync)
{
	int results[XT_URING_BATCH];

	for (int i = 0; i < count; i++)
		results[i] = XT_URING_NOT_RUN;

	/* One operation alone gains nothing from being handed to a kernel worker. */
	if (method == XT_IO_URING || (method == XT_IO_AUTO && count > 1))
	{
		int error = xt_uring_run(operations, count, sync, results);

		if (error != 0 && method == XT_IO_URING)
			return xt_fail(XT_IO, error, "could not use io_uring for file \"%s\"",
						   operations[0].name);
	}
	for (int i = 0; i < count; i++)
		XT_TRY(sync ? finish_sync(&operations[i], results[i])
					: finish_write(&operations[i], results[i]));
	return XT_OK;
}

static XtStatus
run_all(XtIoMethod method, const XtPosixWrite *operations, int count, bool sync)
{
	for (int done = 0; done < count; done += XT_URING_BATCH)
		XT_TRY(run_batch(method, operations + done,
						 count - done < XT_URING_BATCH ? count - done : XT_URING_BATCH,
						 sync));
	return XT_OK;
}

XtStatus
xt_posix_write(XtIoMethod method, const XtPosixWrite *writes, int nwrites,
			   const XtPosixWrite *syncs, int nsyncs)
{
	XT_TRY(run_all(method, writes, nwrites, false));
	return run_all(method, syncs, nsyncs, true);
}

void
xt_posix_advise(const uint8_t *data, size_t size, XtAdvice advice)
{
	static const int flags[] = {[XT_ADVISE_SCATTERED] = MADV_RANDOM,
								[XT_ADVISE_BROAD] = MADV_NORMAL,
								[XT_ADVISE_SOON] = MADV_WILLNEED};
	size_t page = (size_t) sysconf(_SC_PAGESIZE);
	size_t before = (uintptr_t) data % page;

	/* Reading ahead gains nothing for a range within one memory page. */
	if (advice != XT_ADVISE_SOON || before + size > page)
		(void) madvise((void *) (data - before), before + size, flags[advice]);
}
