/*
 * manifest.h
 *	  The manifest: the list of an epoch's files.
 */
#ifndef XT_MANIFEST_H
#define XT_MANIFEST_H

#include <assert.h>

#include "storage/checkpoint.h"
#include "storage/delta_log.h"
#include "storage/segment.h"

typedef struct XtManifestHead
{
	XtEpoch reclaimed;    /* what was retired up to this epoch is free */
	uint32_t next_number; /* for the next new file */
	uint32_t lost_tag;    /* the highest tag in any locator that a checkpoint left out */
	uint32_t nsegments;   /* positions, vacant ones included */
	uint32_t ndropped;
	XtCheckpoint checkpoint;

	/* The fallback log, replayed on the fallback, gives the table of the checkpoint. */
	XtCheckpoint fallback;
	XtLogExtent fallback_log; /* number 0 if there is no fallback */
	uint32_t reserved;
} XtManifestHead;

_Static_assert(sizeof(XtManifestHead) == 80, "the format fixes this size");

typedef struct XtManifest
{
	XtManifestHead head;
	XtBytes segments; /* of XtSegment */
	XtBytes dropped;  /* of XtFileId: no longer used, but perhaps not yet removed */
} XtManifest;

static inline XtSegment *
xt_manifest_segment(const XtManifest *manifest, uint32_t position)
{
	assert(position < manifest->segments.size / sizeof(XtSegment));
	return (XtSegment *) manifest->segments.data + position;
}

/* Fill an empty manifest from the last record of a log. */
extern XtStatus xt_manifest_decode(const XtStoreFiles *files, const XtLogExtent *log,
								   const XtLogRecord *record, XtManifest *manifest);

/* Append a manifest to an array, in the format of the log. */
extern XtStatus xt_manifest_encode(XtPlatform *platform, const XtManifest *manifest,
								   XtBytes *bytes);

/* Fill an empty manifest with a copy of another. */
extern XtStatus xt_manifest_copy(XtPlatform *platform, XtManifest *manifest,
								 const XtManifest *source);
extern void xt_manifest_free(XtPlatform *platform, XtManifest *manifest);

/* Fail unless an object could lie at this place. */
extern XtStatus xt_manifest_check_place(const XtManifest *manifest, uint32_t segment,
										uint32_t offset, uint32_t size);

/* Give out the next file number; XT_LIMIT if there is none. */
extern XtStatus xt_manifest_take_number(XtManifest *manifest, uint32_t *number);

/* List a file for removal, unless its number is 0. */
extern XtStatus xt_manifest_drop(XtPlatform *platform, XtManifest *manifest, XtFileId id);

#endif
