/*
 * redo.c
 *	  The resource manager: replays and describes the records of store files,
 *	  and passes those of pages on.
 *
 * Replay repeats bytes and never parses a file, which may be newer than the
 * record, or torn by a base backup, or gone.  It syncs at once, because a
 * restartpoint knows nothing of these files.  And before it destroys
 * anything it advances the minimum recovery point, as flushing a page would,
 * so that a restarted standby opens no epoch whose space is gone.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xlog_internal.h"
#include "access/xlogutils.h"

#include "cluster/compression.h"
#include "cluster/files.h"
#include "cluster/volume.h"
#include "cluster/wal.h"
#include "compat.h"
#include "server/conflict.h"
#include "server/file_copy.h"
#include "server/page_redo.h"
#include "server/redo.h"

static uint8
kind_of(XLogReaderState *record)
{
	return XLogRecGetInfo(record) & XLR_RMGR_INFO_MASK;
}

pg_noreturn static void
malformed(void)
{
	ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED), errmsg("malformed xtree WAL record"));
}

static bool
read_file_header(XLogReaderState *record, XtWalFile *header)
{
	if (XLogRecGetDataLen(record) < sizeof(*header))
		return false;
	memcpy(header, XLogRecGetData(record), sizeof(*header));
	return xt_store_of_file(header->name) != 0;
}

static bool
read_store_header(XLogReaderState *record, XtWalStore *header)
{
	if (XLogRecGetDataLen(record) < sizeof(*header))
		return false;
	memcpy(header, XLogRecGetData(record), sizeof(*header));
	return kind_of(record) == XT_WAL_DROP_MANY
			   ? XLogRecGetDataLen(record) % sizeof(XtStoreId) == 0
			   : XLogRecGetDataLen(record) == sizeof(*header);
}

/* The ids that follow the header of a DROP_MANY record. */
static size_t
count_dropped(XLogReaderState *record)
{
	return (XLogRecGetDataLen(record) - sizeof(XtWalStore)) / sizeof(XtStoreId);
}

static void
require(XtStatus status)
{
	if (status != XT_OK)
		xt_report_file_error(ERROR);
}

static char *
unpack_payload(XLogReaderState *record, const XtWalFile *header)
{
	char *payload;

	if (header->size > XT_WAL_MAX_PAYLOAD)
		malformed();
	payload = palloc(header->size);
	if (!xt_decompress(header->compression, XLogRecGetData(record) + sizeof(XtWalFile),
					   (int) (XLogRecGetDataLen(record) - sizeof(XtWalFile)), payload,
					   (int) header->size))
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("could not decompress xtree WAL record"),
				errhint("The server must be built with the method that wal_compression "
						"named when the record was written."));
	return payload;
}

/* Fill writes, unless it is NULL, from a payload; return their number. */
static int
split_payload(const char *payload, size_t size, XtFile *file, XtWrite *writes)
{
	int count = 0;

	for (size_t at = 0; at < size; count++)
	{
		XtWalPiece piece;

		if (size - at < sizeof(piece))
			malformed();
		memcpy(&piece, payload + at, sizeof(piece));
		at += sizeof(piece);
		if (piece.size > size - at || piece.offset > PG_INT64_MAX - piece.size)
			malformed();
		if (writes != NULL)
			writes[count] = (XtWrite) {file, piece.offset, payload + at, piece.size};
		at += piece.size;
	}
	return count;
}

/* Kept from record to record, with the knowledge that its parents are synced. */
static XtPlatform *
platform_for(Oid database)
{
	static XtFiles files;

	if (files.database != database)
		xt_files_init(&files, database, XT_FILES_UNLOGGED);
	return &files.platform;
}

/*
 * A file's first record has no writes, and makes its name durable.  A later one
 * makes the file only if it has been removed, or a base backup has missed it.
 */
static XtFile *
open_for_write(XtPlatform *platform, const char *name, bool first_record)
{
	XtFile *file = NULL;
	XtStatus status =
		first_record ? XT_MISSING : platform->open(platform, name, XT_OPEN_WRITE, &file);

	if (status == XT_MISSING)
	{
		require(platform->open(platform, name, XT_OPEN_CREATE, &file));
		status = platform->sync_directory(platform);
	}
	require(status);
	return file;
}

static void
redo_write(XLogReaderState *record, const XtWalFile *header, XtPlatform *platform)
{
	char *payload = unpack_payload(record, header);
	int nwrites = split_payload(payload, header->size, NULL, NULL);
	XtWrite *writes = palloc(sizeof(XtWrite) * nwrites);
	bool overwrites = false;
	uint64_t size;
	XtFile *file = open_for_write(platform, header->name, nwrites == 0);

	require(platform->size(platform, file, &size));
	split_payload(payload, header->size, file, writes);
	for (int i = 0; i < nwrites; i++)
		overwrites |= writes[i].offset < size;
	if (overwrites)
		XLogFlush(record->EndRecPtr);
	if (nwrites > 0)
		require(platform->write(platform, writes, nwrites, &file, 1));

	platform->close(platform, file);
	pfree(writes);
	pfree(payload);
}

static void
redo_file(XLogReaderState *record)
{
	XtWalFile header;
	XtPlatform *platform;

	if (!read_file_header(record, &header))
		malformed();
	platform = platform_for(header.database);
	if (kind_of(record) == XT_WAL_WRITE)
	{
		redo_write(record, &header, platform);
		return;
	}
	XLogFlush(record->EndRecPtr);
	if (kind_of(record) == XT_WAL_TRUNCATE)
		require(platform->truncate(platform, header.name, header.size));
	else if (platform->remove(platform, header.name) != XT_OK ||
			 platform->sync_directory(platform) != XT_OK)
		xt_report_file_error(WARNING);
}

/*
 * A dropped store has no pins: the replay of the lock on its index, or of
 * the drop of its database, has seen to that.
 */
static void
redo_store(XLogReaderState *record)
{
	XtWalStore header;
	XtStoreSet stores = {&header.store, 1};
	XtRemoval removal = {.stores = &stores};

	if (!read_store_header(record, &header))
		malformed();
	if (kind_of(record) == XT_WAL_RECLAIM)
	{
		if (InHotStandby)
			xt_resolve_pin_conflicts(header.database, header.store, header.epoch);
		return;
	}

	/* A record's main data is aligned. */
	if (kind_of(record) == XT_WAL_DROP_MANY)
		stores = (XtStoreSet) {(XtStoreId *) (XLogRecGetData(record) + sizeof(header)),
							   count_dropped(record)};
	else if (header.store == 0)
		removal.stores = NULL;
	XLogFlush(record->EndRecPtr);
	if (xt_remove_stores(header.database, &removal) != XT_OK)
		xt_report_file_error(WARNING);
}

/* Descriptions are the context of errors in replay, so they raise none. */
static void
describe_file(StringInfo out, XLogReaderState *record)
{
	XtWalFile header;

	if (!read_file_header(record, &header))
		return;
	appendStringInfo(out, "file " XT_ROOT_DIRECTORY "/%u/%s", header.database,
					 header.name);
	if (kind_of(record) == XT_WAL_TRUNCATE)
		appendStringInfo(out, "; to " UINT64_FORMAT " bytes", header.size);
	else if (kind_of(record) == XT_WAL_WRITE)
		appendStringInfo(out, "; " UINT64_FORMAT " bytes%s", header.size,
						 header.compression == XT_WAL_PLAIN ? "" : ", compressed");
}

static void
describe_store(StringInfo out, XLogReaderState *record)
{
	XtWalStore header;

	if (!read_store_header(record, &header))
		return;
	appendStringInfo(out, "database %u", header.database);
	if (header.store != 0)
		appendStringInfo(out, "; store %016llx", (unsigned long long) header.store);
	if (kind_of(record) == XT_WAL_RECLAIM)
		appendStringInfo(out, "; epochs before " UINT64_FORMAT, header.epoch);
	else if (kind_of(record) == XT_WAL_DROP_MANY)
		appendStringInfo(out, "; %zu stores", count_dropped(record));
}

typedef struct RecordKind
{
	const char *name;
	void (*redo)(XLogReaderState *record);
	void (*describe)(StringInfo out, XLogReaderState *record);
} RecordKind;

/* The kind is the upper half of a record's info byte. */
#define KIND_SLOT(info) ((info) >> 4)

static const RecordKind kinds[KIND_SLOT(XLR_RMGR_INFO_MASK) + 1] = {
	[KIND_SLOT(XT_WAL_WRITE)] = {"WRITE", redo_file, describe_file},
	[KIND_SLOT(XT_WAL_TRUNCATE)] = {"TRUNCATE", redo_file, describe_file},
	[KIND_SLOT(XT_WAL_REMOVE)] = {"REMOVE", redo_file, describe_file},
	[KIND_SLOT(XT_WAL_RECLAIM)] = {"RECLAIM", redo_store, describe_store},
	[KIND_SLOT(XT_WAL_DROP)] = {"DROP", redo_store, describe_store},
	[KIND_SLOT(XT_WAL_DROP_MANY)] = {"DROP_MANY", redo_store, describe_store},
	[KIND_SLOT(XT_WAL_COPIED)] = {"COPIED", xt_file_copy_redo, describe_store},
	[KIND_SLOT(XT_WAL_METAPAGE)] = {"METAPAGE", xt_page_redo, xt_page_describe},
	[KIND_SLOT(XT_WAL_APPEND)] = {"APPEND", xt_page_redo, xt_page_describe},
	[KIND_SLOT(XT_WAL_NEW_PAGE)] = {"NEW_PAGE", xt_page_redo, xt_page_describe},
	[KIND_SLOT(XT_WAL_PUBLISH)] = {"PUBLISH", xt_page_redo, xt_page_describe},
	[KIND_SLOT(XT_WAL_REWIND)] = {"REWIND", xt_page_redo, xt_page_describe},
	[KIND_SLOT(XT_WAL_REWRITE)] = {"REWRITE", xt_page_redo, xt_page_describe},
};

static void
redo(XLogReaderState *record)
{
	const RecordKind *kind = &kinds[KIND_SLOT(kind_of(record))];

	if (kind->redo == NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("unknown kind 0x%02X of xtree WAL record", kind_of(record)),
				errhint("Install the version of xtree that wrote it."));
	kind->redo(record);
}

static void
describe(StringInfo out, XLogReaderState *record)
{
	const RecordKind *kind = &kinds[KIND_SLOT(kind_of(record))];

	if (kind->describe != NULL)
		kind->describe(out, record);
}

static const char *
identify(uint8 info)
{
	return kinds[KIND_SLOT(info)].name;
}

void
xt_redo_init(void)
{
	static RmgrData manager = {.rm_name = "xtree",
							   .rm_redo = redo,
							   .rm_desc = describe,
							   .rm_identify = identify,
							   .rm_startup = xt_volume_sync,
							   .rm_mask = xt_page_mask};

	RegisterCustomRmgr(XT_RMGR_ID, &manager);
}
