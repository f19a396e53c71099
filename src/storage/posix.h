/*
 * posix.h
 *	  The platform on POSIX files, with io_uring where the kernel allows it.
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
 * Of each element of syncs only fd and name are used.  With io_uring it holds
 * one descriptor of its own, until xt_posix_release_ring().
 */
extern XtStatus xt_posix_write(XtIoMethod method, const XtPosixWrite *writes, int nwrites,
							   const XtPosixWrite *syncs, int nsyncs);
extern void xt_posix_release_ring(void);

/* XtPlatform.advise. */
extern void xt_posix_advise(const uint8_t *data, size_t size, XtAdvice advice);

/* A whole platform on a directory, with malloc for memory; NULL if out of it. */
extern XtPlatform *xt_posix_platform_create(const char *directory, XtIoMethod method);
extern void xt_posix_platform_destroy(XtPlatform *platform);

#endif
