/*
 * segment.h
 *	  Segments: the files in which objects lie.
 */
#ifndef XT_SEGMENT_H
#define XT_SEGMENT_H

#include "storage/object_table.h"

#define XT_MAX_SEGMENT_BYTES ((uint32_t) 1 << 30)

/* Each commit's manifest lists all segments.  This many hold 16 TB. */
#define XT_MAX_SEGMENTS 16384

/* Larger objects lie apart, so that they neither need nor leave gaps among small ones. */
#define XT_MAX_SMALL_OBJECT ((size_t) 64 << 10)

typedef enum XtSizeClass
{
	XT_CLASS_SMALL, /* slots of a cache line */
	XT_CLASS_LARGE, /* slots of a memory page */
	XT_SIZE_CLASSES
} XtSizeClass;

/* A segment as the manifest describes it. */
typedef struct XtSegment
{
	uint32_t number;    /* of its file; 0 if this position is vacant */
	uint8_t kind;       /* an XtObjectKind */
	uint8_t size_class; /* an XtSizeClass */
	uint8_t draining;   /* 1 if it is to empty, and so takes no new object */
	uint8_t reserved;
	uint32_t length;        /* the end of its last live or retired object */
	uint32_t objects;       /* live objects */
	uint32_t live_bytes;    /* in the places of live objects */
	uint32_t retired_bytes; /* in places that wait for the reclaimer */
} XtSegment;

_Static_assert(sizeof(XtSegment) == 24, "the format fixes this size");

/* A segment as a view reads it. */
typedef struct XtOpenSegment
{
	const uint8_t *data; /* the mapping; NULL if read through the cache */
	XtSharedFile *shared;
	XtObjectKind kind;
} XtOpenSegment;

/* Reads objects without a mapping, keeping the last segment open.  Starts as zeros. */
typedef struct XtSegmentReader
{
	XtFile *file;
	uint32_t number; /* the file's number */
	XtBytes object;  /* the object last read, with its padding */
} XtSegmentReader;

static inline int
xt_slot_shift(const XtSegment *segment)
{
	return segment->size_class == XT_CLASS_LARGE ? 12 : 6;
}

/* The first slot holds the file's header. */
static inline uint32_t
xt_slot_size(const XtSegment *segment)
{
	return (uint32_t) 1 << xt_slot_shift(segment);
}

/* The bytes in the place of an object of this size: whole slots. */
static inline uint32_t
xt_place_bytes(const XtSegment *segment, uint32_t size)
{
	return (size + xt_slot_size(segment) - 1) & ~(xt_slot_size(segment) - 1);
}

static inline XtFileId
xt_segment_file(const XtSegment *segment)
{
	return (XtFileId) {segment->number,
					   segment->kind == XT_OBJECT_VALUE ? XT_FILE_VALUES : XT_FILE_NODES};
}

/* An object's checksum.  It covers the store id, so another store's bytes fail it. */
extern uint32_t xt_object_crc(XtStoreId store, const void *data, size_t size);

/* Compare an object's bytes with the checksum in its locator. */
extern XtStatus xt_segment_verify(const XtStoreFiles *files, const XtSegment *segment,
								  const XtLocator *locator, const void *data);

/*
 * Make a segment readable, by a mapping if map is set.  On entry *open is zeros, or
 * holds a reference to the same file from an earlier epoch, in which the segment had
 * known_length bytes.
 */
extern XtStatus xt_segment_open(const XtStoreFiles *files, const XtSegment *segment,
								bool map, uint32_t known_length, XtOpenSegment *open);

/* Read an object into reader->object and verify it. */
extern XtStatus xt_segment_read(const XtStoreFiles *files, XtSegmentReader *reader,
								const XtSegment *segment, const XtLocator *locator);

/* Close a reader's file and free its memory.  The reader can be used again. */
extern void xt_segment_reader_end(const XtStoreFiles *files, XtSegmentReader *reader);

/* Advise the kernel of the first read of a mapped object.  Call it before that read. */
extern void xt_segment_will_read(const XtStoreFiles *files, const XtSegment *segment,
								 const XtOpenSegment *open, const XtLocator *locator);

#endif
