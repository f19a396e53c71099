/*
 * platform.h
 *	  The one table of functions through which the store and the tree reach
 *	  memory, files and cancellation.
 *
 * A platform stands for one directory; file names are relative to it.  An
 * implementation embeds XtPlatform as its first member.  Failures are
 * reported through xt_fail().
 */
#ifndef XT_PLATFORM_H
#define XT_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "storage/mapping.h"
#include "storage/status.h"

typedef struct XtPlatform XtPlatform;
typedef struct XtFile XtFile; /* opaque; each platform casts to its own */

typedef enum XtOpenMode
{
	XT_OPEN_READ,   /* XT_MISSING if absent */
	XT_OPEN_WRITE,  /* XT_MISSING if absent */
	XT_OPEN_CREATE, /* made, with its directory, if absent; never emptied */
	XT_OPEN_SCRATCH /* nameless, never synced, gone when closed */
} XtOpenMode;

typedef enum XtAdvice
{
	XT_ADVISE_SCATTERED, /* a fault is to read nothing but its own page */
	XT_ADVISE_BROAD,     /* most will be read, so a fault may read around it */
	XT_ADVISE_SOON       /* read these pages now, together */
} XtAdvice;

typedef struct XtWrite
{
	XtFile *file;
	uint64_t offset;
	const void *data;
	size_t size;
} XtWrite;

struct XtPlatform
{
	/* Memory aligned to 8 bytes, or NULL. */
	void *(*alloc)(XtPlatform *self, size_t size);
	void (*free)(XtPlatform *self, void *memory);

	/*
	 * Called in every long loop.  It may return XT_CANCELLED, or not return
	 * at all: the server leaves by longjmp and then aborts the transaction.
	 */
	XtStatus (*check_cancel)(XtPlatform *self);

	XtStatus (*open)(XtPlatform *self, const char *name, XtOpenMode mode, XtFile **file);
	void (*close)(XtPlatform *self, XtFile *file);
	XtStatus (*size)(XtPlatform *self, XtFile *file, uint64_t *size);

	/* Read exactly size bytes; XT_CORRUPT if the file ends first. */
	XtStatus (*read)(XtPlatform *self, XtFile *file, uint64_t offset, void *data,
					 size_t size);

	/*
	 * Do all the writes, in any order, and then sync each of sync_files.
	 * Nothing is in flight on return, whatever the status.
	 */
	XtStatus (*write)(XtPlatform *self, const XtWrite *writes, int nwrites,
					  XtFile *const *sync_files, int nsync_files);

	/* Shorten a file to size, durably.  An absent or shorter file is left alone. */
	XtStatus (*truncate)(XtPlatform *self, const char *name, uint64_t size);

	/* Remove a file; an absent one is no error.  Its mappings stay readable. */
	XtStatus (*remove)(XtPlatform *self, const char *name);

	/* Make creations and removals durable. */
	XtStatus (*sync_directory)(XtPlatform *self);

	/* As xt_mapping_open() and xt_mapping_close().  A mapping outlives close. */
	XtStatus (*map)(XtPlatform *self, XtFile *file, size_t size, XtMapping *mapping);
	void (*unmap)(XtPlatform *self, XtMapping *mapping);

	/* Advise that a range will be read soon. */
	void (*read_ahead)(XtPlatform *self, XtFile *file, uint64_t offset, uint64_t size);

	/* Advise how part of a mapping will be read.  May be NULL. */
	void (*advise)(const uint8_t *data, size_t size, XtAdvice advice);
};

#endif
