/*
 * delta_log.h
 *	  The delta log: one record for each commit since the last checkpoint.
 */
#ifndef XT_DELTA_LOG_H
#define XT_DELTA_LOG_H

#include "storage/object_table.h"
#include "storage/output.h"

/* Bounds the log that opening a store replays, and so the size of the overlay. */
#define XT_MAX_LOG_BYTES ((uint32_t) 256 << 10)

/* The committed part of a log. */
typedef struct XtLogExtent
{
	uint32_t number; /* of the file; 0 for none */
	uint32_t length;
	uint32_t crc; /* of the last record, whose seed covers all earlier ones */
} XtLogExtent;

typedef struct XtLogHeader
{
	uint32_t crc; /* of the rest of the record, seeded with the previous record's */
	uint32_t manifest_size;
	uint32_t deltas_size;
	uint32_t reserved;
	XtEpoch epoch;
} XtLogHeader;

_Static_assert(sizeof(XtLogHeader) == 24, "the format fixes this size");

typedef struct XtLogRecord
{
	XtLogHeader header;
	const uint8_t *manifest;
	const uint8_t *deltas;
} XtLogRecord;

typedef enum XtDeltaType
{
	XT_DELTA_PLACE = 1,
	XT_DELTA_RETIRE,
	XT_DELTA_MOVE,
	XT_DELTA_TOMBSTONES
} XtDeltaType;

/* One change to the object table. */
typedef struct XtDelta
{
	XtDeltaType type;
	uint32_t handle;
	XtLocator locator;       /* for a place; a move uses only segment and offset */
	XtTombstones tombstones; /* the bits to set; at least one */
} XtDelta;

static inline XtFileId
xt_log_file(const XtLogExtent *log)
{
	return (XtFileId) {log->number, XT_FILE_LOG};
}

/* Make a delta's change to a table.  What it retires is retired in this epoch. */
extern XtStatus xt_delta_apply(XtObjectTable *table, const XtDelta *delta, XtEpoch epoch);

/* Append a delta to an array, in the format of the log. */
extern XtStatus xt_delta_encode(XtPlatform *platform, XtBytes *deltas,
								const XtDelta *delta);

/*
 * Read and verify a log's records into an empty array, and point *last into it at
 * the last record.  If known is not NULL, it is an earlier extent of the same log,
 * and only the records after it are read.
 */
extern XtStatus xt_log_read(const XtStoreFiles *files, const XtLogExtent *known,
							const XtLogExtent *log, XtBytes *records, XtLogRecord *last);

/* Apply to a table the deltas of the records that xt_log_read() gave. */
extern XtStatus xt_log_replay(const XtStoreFiles *files, const XtLogExtent *log,
							  const XtBytes *records, XtObjectTable *table);

/* Queue the header of a new log, and set *log to its empty extent. */
extern XtStatus xt_log_create(XtOutput *output, uint32_t number, XtLogExtent *log);

/* Queue a record at the end of *log, over any bytes there, and extend *log. */
extern XtStatus xt_log_append(XtOutput *output, XtLogExtent *log, XtEpoch epoch,
							  const XtBytes *manifest, const XtBytes *deltas);

#endif
