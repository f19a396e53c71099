/*
 * sweep.c
 *	  Removes the stores that no index, committed, in progress or prepared,
 *	  names.
 *
 * No hook tells when a store dies: REINDEX and TRUNCATE fire none, and an
 * ALTER TABLE that keeps the storage fires the one for a drop.  So hooks only
 * ask for a sweep, which goes in this order:
 *
 * 1. List the stores, and leave out those that are claimed.  Whoever made the
 *    others has committed or aborted.
 * 2. Only then take a snapshot.  It shows every index that names one of them
 *    or may again after a rollback; an index that is not committed yet either
 *    has a claimed store or took over that of one which is still visible.
 * 3. Read each index's metapage.  If a single one cannot be read, it may name
 *    any store, and nothing is removed.
 * 4. Remove the others together: one WAL record, one more listing, one sync.
 *
 * A removal that a crash cuts short leaves files for the next sweep to list.
 */
#include "postgres.h"

#include <unistd.h>

#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "storage/bufpage.h"
#include "storage/fd.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/resowner.h"
#include "utils/timestamp.h"

#include "cluster/catalog.h"
#include "cluster/databases.h"
#include "cluster/directory.h"
#include "cluster/identity.h"
#include "cluster/schedule.h"
#include "cluster/sweep.h"
#include "cluster/temporary.h"
#include "cluster/wal.h"
#include "compat.h"

/* A sweep reads every metapage, so it waits for further DDL statements to follow. */
#define SWEEP_DELAY_MS 200

/* When to try again if an index was changing, and after a fault that was reported. */
#define BUSY_RETRY_MS 1000
#define FAULT_RETRY_MS 60000

/* After this many claims a transaction claims all stores, to spare the lock table. */
#define MAX_SEPARATE_CLAIMS 32
#define ALL_STORES ((XtStoreId) 0)

typedef enum Knowledge
{
	KNOWN,
	BUSY,   /* the index is being changed */
	DAMAGED /* its metapage is not sound */
} Knowledge;

typedef struct Listing
{
	XtStoreSet stores;
	size_t capacity;
} Listing;

/* What the current transaction has done. */
static bool sweep_wanted;
static int nclaims;

static void
request_sweep(int delay_ms)
{
	xt_schedule_add(MyDatabaseId, (XtJob) {XT_JOB_SWEEP, InvalidOid}, xt_in_ms(delay_ms));
}

/* An advisory lock, which PREPARE keeps, in a class that SQL cannot name. */
static LOCKTAG
claim_tag(XtStoreId store)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, (uint32) (store >> 32), (uint32) store,
						 XT_RMGR_ID);
	return tag;
}

void
xt_sweep_claim(XtStoreId store, bool temporary)
{
	ResourceOwner owner = CurrentResourceOwner;
	LOCKTAG tag;

	if (temporary)
	{
		xt_temporary_claim(store);
		return;
	}
	sweep_wanted = true;
	tag = claim_tag(nclaims++ < MAX_SEPARATE_CLAIMS ? store : ALL_STORES);

	/* An error resets the owner. */
	CurrentResourceOwner = TopTransactionResourceOwner;
	(void) LockAcquire(&tag, RowExclusiveLock, false, false);
	CurrentResourceOwner = owner;
}

/* The holder of a claim asks for another sweep when it ends. */
static bool
is_claimed(XtStoreId store)
{
	LOCKTAG tag = claim_tag(store);

	if (LockHeldByMe(&tag, RowExclusiveLock, false) ||
		LockAcquire(&tag, ShareLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&tag, ShareLock, false);
	return false;
}

static XtStatus
add_store(const char *name, XtStoreId store, void *context)
{
	Listing *listing = context;
	XtStoreSet *set = &listing->stores;

	if (set->count == listing->capacity)
	{
		listing->capacity *= 2;
		set->ids = repalloc(set->ids, listing->capacity * sizeof(XtStoreId));
	}
	set->ids[set->count++] = store;
	return XT_OK;
}

/* The stores that have files and no claim. */
static XtStoreSet
list_unclaimed_stores(void)
{
	XtDirectory directory = xt_database_directory(MyDatabaseId);
	Listing listing = {.stores.ids = palloc(sizeof(XtStoreId)), .capacity = 1};
	XtStoreSet set;
	size_t listed;

	if (xt_directory_visit(&directory, add_store, &listing) != XT_OK)
	{
		xt_report_file_error(WARNING);
		request_sweep(FAULT_RETRY_MS);
	}
	set = listing.stores;
	xt_store_set_sort(&set);
	listed = set.count;
	set.count = 0;
	if (is_claimed(ALL_STORES))
		return set;
	for (size_t i = 0; i < listed; i++)
	{
		if (!is_claimed(set.ids[i]))
			set.ids[set.count++] = set.ids[i];
	}
	return set;
}

/*
 * Ask the buffer manager, which has the page if the file does not yet.  It
 * would raise an error for a missing file or a failed checksum, and a sweep
 * may run in a user's statement; so look at the file first.
 */
static Knowledge
read_identity_locked(Relation rel, XtStoreId *store)
{
	PGAlignedBlock block;

	if (!smgrexists(RelationGetSmgr(rel), MAIN_FORKNUM))
		return DAMAGED;
	if (xt_read_first_block(rel->rd_locator, &block) &&
		!PageIsVerified(block.data, 0, 0, NULL))
		return DAMAGED;
	return xt_store_named_by(rel, store) ? KNOWN : DAMAGED;
}

static Knowledge
read_identity(const XtListedIndex *listed, XtStoreId *store)
{
	PGAlignedBlock block;
	Knowledge knowledge = BUSY;
	Relation rel;
	LOCKTAG tag;

	/* Without a lock, so that a long or prepared DROP or REINDEX is no obstacle. */
	if (xt_read_first_block(listed->file, &block) && xt_identity_read(block.data, store))
		return KNOWN;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, listed->oid);
	if (LockHeldByMe(&tag, AccessExclusiveLock, false) ||
		!ConditionalLockRelationOid(listed->oid, AccessShareLock))
		return BUSY;

	/* An index that has gone or moved since the snapshot may have handed its store on. */
	rel = try_relation_open(listed->oid, NoLock);
	if (rel != NULL)
	{
		if (RelFileLocatorEquals(rel->rd_locator, listed->file))
			knowledge = read_identity_locked(rel, store);
		relation_close(rel, NoLock);
	}
	UnlockRelationOid(listed->oid, AccessShareLock);
	return knowledge;
}

/* Set named[i] for each of the stores that an index names. */
static Knowledge
find_named(const XtStoreSet *stores, bool *named)
{
	List *indexes = xt_list_indexes();
	ListCell *cell;

	foreach(cell, indexes)
	{
		const XtListedIndex *listed = lfirst(cell);
		XtStoreId store = 0;
		const XtStoreId *found;
		Knowledge knowledge;

		CHECK_FOR_INTERRUPTS();
		knowledge = read_identity(listed, &store);
		if (knowledge == DAMAGED)
			ereport(
				WARNING, errcode(ERRCODE_INDEX_CORRUPTED),
				errmsg("unused xtree files are kept because index \"%s\" has no valid "
					   "metapage",
					   get_rel_name(listed->oid)),
				errhint("REINDEX or drop it."));
		if (knowledge != KNOWN)
			return knowledge;
		found = xt_store_set_find(stores, store);
		if (found != NULL)
			named[found - stores->ids] = true;
	}
	list_free_deep(indexes);
	return KNOWN;
}

void
xt_sweep(void)
{
	XtStoreSet stores;
	size_t unnamed = 0;
	Knowledge knowledge;
	bool *named;

	/* During an upgrade the stores may be here before their indexes. */
	if (RecoveryInProgress() || IsBinaryUpgrade)
		return;

	/* Pruning ignores a VACUUM's snapshot, so a catalog scan could miss an index. */
	if (MyProc->statusFlags & PROC_IN_VACUUM)
		elog(ERROR, "cannot sweep xtree stores within VACUUM");
	stores = list_unclaimed_stores();
	if (stores.count == 0)
		return;
	named = palloc0(stores.count * sizeof(bool));
	knowledge = find_named(&stores, named);
	if (knowledge != KNOWN)
	{
		request_sweep(knowledge == BUSY ? BUSY_RETRY_MS : FAULT_RETRY_MS);
		return;
	}
	for (size_t i = 0; i < stores.count; i++)
	{
		if (!named[i])
			stores.ids[unnamed++] = stores.ids[i];
	}
	stores.count = unnamed;
	if (!xt_wal_drop(MyDatabaseId, &stores))
		request_sweep(FAULT_RETRY_MS);
}

void
xt_sweep_if_unattended(void)
{
	static bool stood_in = false;
	bool stand_in;

	if (xt_schedule_is_attended() || IsInParallelMode() || IsBinaryUpgrade)
		return;

	/* A restart loses all requests.  With no launcher to make up for that, sweep once. */
	stand_in = !stood_in && xt_crew->launcher == NULL;
	if (stand_in)
		xt_remove_stray_directories();
	if (xt_schedule_take_sweep(MyDatabaseId) || stand_in)
		xt_sweep();
	stood_in |= stand_in;
}

void
xt_sweep_after_transaction(void)
{
	sweep_wanted = true;
}

void
xt_sweep_at_transaction_end(void)
{
	if (sweep_wanted)
		request_sweep(SWEEP_DELAY_MS);
	sweep_wanted = false;
	nclaims = 0;
}

void
xt_sweep_after_prepared(void)
{
	XtDirectory directory = xt_database_directory(MyDatabaseId);

	/* Few prepared transactions drop or build an index, so the sweep can wait. */
	if (access(directory.path, F_OK) == 0)
		request_sweep(2 * BUSY_RETRY_MS);
}
