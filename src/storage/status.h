/*
 * status.h
 *	  How the store and the tree report failure: a status by return value,
 *	  and its details beside it, in the manner of errno.
 */
#ifndef XT_STATUS_H
#define XT_STATUS_H

typedef enum XtStatus
{
	XT_OK = 0,
	XT_IO,           /* a system call failed; see os_error */
	XT_NO_MEMORY,    /* the platform refused an allocation */
	XT_CORRUPT,      /* a checksum, size or structure is wrong */
	XT_MISSING,      /* a file that should exist does not */
	XT_NO_STORE,     /* the store has no superblock file at all */
	XT_NO_EPOCH,     /* neither superblock half holds the epoch asked for */
	XT_NEWER_FORMAT, /* written by a later version of this code */
	XT_LIMIT,        /* a documented limit was passed */
	XT_CANCELLED     /* the platform asked to stop */
} XtStatus;

typedef struct XtError
{
	XtStatus status;
	int os_error;      /* errno, or 0 */
	char message[256]; /* lower case, no full stop; names the file if any */
} XtError;

/* Record a failure for this thread, and return its status. */
extern XtStatus xt_fail(XtStatus status, int os_error, const char *format, ...)
	__attribute__((format(printf, 3, 4), cold));

/* The details of this thread's latest failure. */
extern const XtError *xt_last_error(void);

/* Evaluate a call, and return its status from this function if it failed. */
#define XT_TRY(call)                                                                     \
	do                                                                                   \
	{                                                                                    \
		XtStatus status_ = (call);                                                       \
		if (__builtin_expect(status_ != XT_OK, 0))                                       \
			return status_;                                                              \
	} while (0)

#endif
