/*
 * databases.c
 *	  Copies stores for CREATE DATABASE, and removes those of databases that
 *	  are gone.
 *
 * The server copies the metapages, so the copies keep their store ids.  They
 * are logged as bytes under either strategy: by the time of replay the
 * template's files may have moved on.
 */
#include "postgres.h"

#include <unistd.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "storage/lmgr.h"
#include "utils/snapmgr.h"

#include "cluster/databases.h"
#include "cluster/files.h"
#include "cluster/index_files.h"
#include "cluster/wal.h"
#include "cluster/wal_records.h"

/* As much as fills one WAL record. */
#define COPY_CHUNK (XT_WAL_MAX_PAYLOAD - sizeof(XtWalPiece))

/* A shorter journal can wait for its next insert, so smaller files need not be read. */
#define NOTABLE_JOURNAL_BLOCKS 8

typedef struct Copy
{
	XtFiles source;
	XtFiles target;
	XtFile *from; /* the two files in hand, or NULL */
	XtFile *to;
	char *buffer;
} Copy;

static void
close_files(Copy *copy)
{
	if (copy->from != NULL)
		copy->source.platform.close(&copy->source.platform, copy->from);
	if (copy->to != NULL)
		copy->target.platform.close(&copy->target.platform, copy->to);
	copy->from = copy->to = NULL;
}

static XtStatus
copy_file(const char *name, XtStoreId store, void *context)
{
	Copy *copy = context;
	XtPlatform *source = &copy->source.platform;
	XtPlatform *target = &copy->target.platform;
	uint64_t size;

	XT_TRY(source->open(source, name, XT_OPEN_READ, &copy->from));
	XT_TRY(source->size(source, copy->from, &size));
	XT_TRY(target->open(target, name, XT_OPEN_CREATE, &copy->to));
	for (uint64 offset = 0; offset < size; offset += COPY_CHUNK)
	{
		XtWrite chunk = {copy->to, offset, copy->buffer, Min(size - offset, COPY_CHUNK)};

		CHECK_FOR_INTERRUPTS();
		XT_TRY(source->read(source, copy->from, offset, copy->buffer, chunk.size));
		XT_TRY(target->write(target, &chunk, 1, NULL, 0));
	}
	XT_TRY(target->write(target, NULL, 0, &copy->to, 1));
	close_files(copy);
	return XT_OK;
}

/*
 * The OID may have been that of another copy of the template, with the same store
 * ids.  A standby keeps the inboxes of that copy until it replays a drop, and none
 * was logged if the indexes had no stores.
 */
static void
clear_oid(Oid template, Oid database)
{
	if (xt_list_index_files(template, 1) != NIL)
		(void) xt_wal_drop(database, NULL);
	else
		xt_database_remove_stores(database);
}

void
xt_database_copy_stores(Oid template, Oid database)
{
	Copy *copy = palloc0(sizeof(Copy));
	XtPlatform *target = xt_files_init(&copy->target, database, XT_FILES_LOGGED);

	/* Keeps xt_remove_stray_directories() away until the database is visible. */
	LockSharedObject(DatabaseRelationId, database, 0, AccessShareLock);

	clear_oid(template, database);

	xt_files_init(&copy->source, template, XT_FILES_UNLOGGED);
	copy->buffer = palloc(COPY_CHUNK);
	PG_TRY();
	{
		if (xt_directory_visit(&copy->source.directory, copy_file, copy) != XT_OK ||
			target->sync_directory(target) != XT_OK)
			xt_report_file_error(ERROR);
	}
	PG_FINALLY();
	{
		close_files(copy);
	}
	PG_END_TRY();
}

void
xt_database_remove_stores(Oid database)
{
	XtDirectory directory = xt_database_directory(database);

	/* Write no record in a cluster that has never had a store. */
	if (access(directory.path, F_OK) == 0)
		(void) xt_wal_drop(database, NULL);
	else
		xt_forget_store(database, 0);
}

static XtStatus
stop_at_first(const char *name, XtStoreId store, void *context)
{
	return XT_CANCELLED;
}

bool
xt_database_may_have_work(Oid database)
{
	XtDirectory directory = xt_database_directory(database);
	List *files;
	bool found;

	if (xt_directory_visit(&directory, stop_at_first, NULL) != XT_OK)
		return true;
	files = xt_list_index_files(database, NOTABLE_JOURNAL_BLOCKS);
	found = files != NIL;
	list_free_deep(files);
	return found;
}

/* A database is invalid when its DROP was cut short; its data is as good as gone. */
List *
xt_list_databases(void)
{
	Relation catalog = table_open(DatabaseRelationId, AccessShareLock);
	List *databases = NIL;
	SysScanDesc scan;
	HeapTuple tuple;

	InvalidateCatalogSnapshot();
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_database row = (Form_pg_database) GETSTRUCT(tuple);

		if (!database_is_invalid_form(row))
			databases = lappend_oid(databases, row->oid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return databases;
}

static void
remove_if_stray(Oid database)
{
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, database, 0);
	if (LockAcquire(&tag, AccessExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return;

	/* CREATE DATABASE may have committed since the caller's list was made. */
	if (!list_member_oid(xt_list_databases(), database))
		xt_database_remove_stores(database);
	LockRelease(&tag, AccessExclusiveLock, false);
}

void
xt_remove_stray_directories(void)
{
	List *databases = xt_list_databases();
	DIR *listing = AllocateDir(XT_ROOT_DIRECTORY);
	const struct dirent *entry;

	if (listing == NULL && errno == ENOENT)
		return;
	while ((entry = ReadDirExtended(listing, XT_ROOT_DIRECTORY, WARNING)) != NULL)
	{
		Oid database = atooid(entry->d_name);

		if (strspn(entry->d_name, "0123456789") == strlen(entry->d_name) &&
			!list_member_oid(databases, database))
			remove_if_stray(database);
	}
	FreeDir(listing);
}
