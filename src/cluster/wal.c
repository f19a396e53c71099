/*
 * wal.c
 *	  Writes the WAL records that change store files.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "utils/memutils.h"

#include "cluster/compression.h"
#include "cluster/directory.h"
#include "cluster/wal.h"

/* A write record being filled. */
typedef struct Payload
{
	XtWalFile header;
	char *plain;
	char *packed; /* NULL without wal_compression */
	size_t used;
	size_t capacity;
} Payload;

/* Stores whose files are being removed. */
typedef struct Drop
{
	Oid database;
	const XtStoreSet *stores; /* NULL for all */
	XLogRecPtr logged_at;     /* where the latest record of this drop starts */
} Drop;

static XtWalFile
file_header(Oid database, const char *name, uint64 size)
{
	XtWalFile header = {.database = database, .size = size};

	Assert(xt_store_of_file(name) != 0);
	strlcpy(header.name, name, sizeof(header.name));
	return header;
}

static XLogRecPtr
log_header(uint8 kind, void *header, int size)
{
	XLogBeginInsert();
	XLogRegisterData(header, size);
	return XLogInsert(XT_RMGR_ID, kind);
}

/*
 * No checkpoint may complete between the record and the deed: a backup that
 * started from it would copy what is about to go, and never replay the record.
 */
static void
log_destruction(uint8 kind, void *header, int size)
{
	Assert((MyProc->delayChkptFlags & DELAY_CHKPT_START) == 0);
	MyProc->delayChkptFlags |= DELAY_CHKPT_START;
	XLogFlush(log_header(kind, header, size));
}

void
xt_wal_end_destruction(void)
{
	MyProc->delayChkptFlags &= ~DELAY_CHKPT_START;
}

static void
log_payload(Payload *payload)
{
	int packed_size = 0;

	payload->header.size = payload->used;
	payload->header.compression = XT_WAL_PLAIN;
	if (payload->packed != NULL)
		payload->header.compression = xt_compress(payload->plain, (int) payload->used,
												  payload->packed, &packed_size);

	XLogBeginInsert();
	XLogRegisterData((char *) &payload->header, sizeof(XtWalFile));
	if (payload->header.compression == XT_WAL_PLAIN)
		XLogRegisterData(payload->plain, (int) payload->used);
	else
		XLogRegisterData(payload->packed, packed_size);
	XLogInsert(XT_RMGR_ID, XT_WAL_WRITE);
	payload->used = 0;
}

/* Add a write, in several pieces if it spills into further records. */
static void
add_write(Payload *payload, const XtWrite *write)
{
	for (size_t done = 0; done < write->size;)
	{
		XtWalPiece piece = {.offset = write->offset + done};

		if (payload->used + sizeof(piece) >= payload->capacity)
			log_payload(payload);
		piece.size =
			Min(write->size - done, payload->capacity - payload->used - sizeof(piece));
		memcpy(payload->plain + payload->used, &piece, sizeof(piece));
		payload->used += sizeof(piece);
		memcpy(payload->plain + payload->used, (const char *) write->data + done,
			   piece.size);
		payload->used += piece.size;
		done += piece.size;
	}
}

XtStatus
xt_wal_log_writes(Oid database, const char *name, const XtWrite *writes, int nwrites)
{
	Payload payload = {.header = file_header(database, name, 0)};
	bool compress = wal_compression != WAL_COMPRESSION_NONE;

	for (int i = 0; i < nwrites; i++)
		payload.capacity += sizeof(XtWalPiece) + writes[i].size;
	payload.capacity = Min(payload.capacity, XT_WAL_MAX_PAYLOAD);
	payload.plain = MemoryContextAllocExtended(
		TopMemoryContext,
		payload.capacity + (compress ? XT_COMPRESS_ROOM(payload.capacity) : 0),
		MCXT_ALLOC_NO_OOM);
	if (payload.plain == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "out of memory");
	if (compress)
		payload.packed = payload.plain + payload.capacity;

	for (int i = 0; i < nwrites; i++)
		add_write(&payload, &writes[i]);
	log_payload(&payload);
	pfree(payload.plain);
	return XT_OK;
}

void
xt_wal_log_truncate(Oid database, const char *name, uint64 size)
{
	XtWalFile header = file_header(database, name, size);

	log_destruction(XT_WAL_TRUNCATE, &header, sizeof(header));
}

void
xt_wal_log_remove(Oid database, const char *name)
{
	XtWalFile header = file_header(database, name, 0);

	log_destruction(XT_WAL_REMOVE, &header, sizeof(header));
}

void
xt_wal_log_copied(Oid database)
{
	XtWalStore header = {.database = database};

	log_header(XT_WAL_COPIED, &header, sizeof(header));
}

void
xt_wal_log_reclaim(XtStoreId store, XtEpoch epoch)
{
	XtWalStore header = {.database = MyDatabaseId, .store = store, .epoch = epoch};

	if (XLogStandbyInfoActive())
		log_header(XT_WAL_RECLAIM, &header, sizeof(header));
}

/* This is logged for unlogged stores too, since a base backup copies them. */
static void
log_drop(Drop *drop)
{
	XtWalStore header = {.database = drop->database};
	bool many = drop->stores != NULL && drop->stores->count > 1;

	if (drop->stores != NULL && !many)
		header.store = drop->stores->ids[0];
	XLogBeginInsert();
	XLogRegisterData((char *) &header, sizeof(header));
	if (many)
		XLogRegisterData((char *) drop->stores->ids,
						 (int) (drop->stores->count * sizeof(XtStoreId)));
	XLogFlush(XLogInsert(XT_RMGR_ID, many ? XT_WAL_DROP_MANY : XT_WAL_DROP));
	drop->logged_at = ProcLastRecPtr;
}

/*
 * A backup that starts from a checkpoint after the record may copy files that are
 * about to go, and never replays that record.  So the drop is logged again.  That is
 * harmless where it has been replayed, since no index names these stores.
 */
static void
keep_drop_logged(void *context)
{
	Drop *drop = context;

	if (GetRedoRecPtr() > drop->logged_at)
		log_drop(drop);
	if (drop->stores != NULL)
		CHECK_FOR_INTERRUPTS();
}

static bool
drop_by_one_record(Oid database, const XtStoreSet *stores)
{
	Drop drop = {database, stores, InvalidXLogRecPtr};

	log_drop(&drop);
	if (xt_remove_stores(database, &(XtRemoval) {stores, keep_drop_logged, &drop}) ==
		XT_OK)
		return true;
	xt_report_file_error(WARNING);
	return false;
}

bool
xt_wal_drop(Oid database, const XtStoreSet *stores)
{
	bool all_gone = true;

	if (stores == NULL)
		return drop_by_one_record(database, NULL);
	for (size_t done = 0; done < stores->count; done += XT_WAL_MAX_DROPS)
	{
		XtStoreSet part = {stores->ids + done,
						   Min(stores->count - done, XT_WAL_MAX_DROPS)};

		all_gone &= drop_by_one_record(database, &part);
	}
	return all_gone;
}
