/*
 * posix.h
 *	  The parts of a platform that work on POSIX descriptors and mappings.
 */
#ifndef XT_POSIX_H
#define XT_POSIX_H

#include "storage/platform.h"

typedef enum XtIoMethod
{
	XT_IO_AUTO,  /* io_uring, or pwrite where that is forbidden or not built in */
	XT_IO_URING, /* io_uring, or an error */
	XT_IO_SYNC   /* pwrite and fdatasync */
} XtIoMethod;

typedef struct XtPosixWrite
{
	int fd;
	const char *name; /* for messages */
	uint64_t offset;
	const void *data;
	size_t size;
} XtPosixWrite;

/*
 * XtPlatform.write on bare descriptors, for a platform that keeps its own.
 * Of each element of syncs only fd and name are used.  With io_uring, the
 * thread keeps one more descriptor open from then on, for its ring.
 */
extern XtStatus xt_posix_write(XtIoMethod method, const XtPosixWrite *writes, int nwrites,
							   const XtPosixWrite *syncs, int nsyncs);

/* An implementation of XtPlatform.advise, by madvise(). */
extern void xt_posix_advise(const uint8_t *data, size_t size, XtAdvice advice);

#endif
