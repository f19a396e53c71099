/*
 * size.c
 *	  xtree_index_size(): the bytes that an index takes on disk.
 *
 * It asks the file system and not the manifest, so it counts files that wait
 * for removal too, and works on a damaged store.
 */
#include "postgres.h"

#include <sys/stat.h>

#include "fmgr.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/smgr.h"
#include "utils/hsearch.h"
#include "utils/rel.h"

#include "cluster/catalog.h"
#include "cluster/directory.h"
#include "sql/argument.h"

PG_FUNCTION_INFO_V1(xtree_index_size);

typedef struct Measure
{
	int64 bytes;
	HTAB *stores;          /* XtStoreId; so that all partitions share one listing */
	XtDirectory directory; /* of all stores: partitions are all temporary, or none */
} Measure;

static void
add_relation(Relation heap, Relation rel, void *context)
{
	Measure *measure = context;
	XtStoreId store = 0;

	for (ForkNumber fork = MAIN_FORKNUM; fork <= MAX_FORKNUM; fork++)
	{
		if (smgrexists(RelationGetSmgr(rel), fork))
			measure->bytes += (int64) RelationGetNumberOfBlocksInFork(rel, fork) * BLCKSZ;
	}
	if (!xt_store_named_by(rel, &store))
		ereport(
			ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
			errmsg("index \"%s\" has no valid metapage", RelationGetRelationName(rel)),
			errhint("REINDEX it."));
	(void) hash_search(measure->stores, &store, HASH_ENTER, NULL);
	if (RelationUsesLocalBuffers(rel))
		measure->directory = xt_temporary_directory();
}

static XtStatus
add_file(const char *name, XtStoreId store, void *context)
{
	Measure *measure = context;
	char path[MAXPGPATH];
	struct stat attributes;

	CHECK_FOR_INTERRUPTS();
	if (hash_search(measure->stores, &store, HASH_FIND, NULL) == NULL)
		return XT_OK;
	xt_directory_path(&measure->directory, name, path);
	if (stat(path, &attributes) == 0)
		measure->bytes += attributes.st_size;
	else if (errno != ENOENT)
		return xt_fail_on_path("stat file", path);
	return XT_OK;
}

Datum
xtree_index_size(PG_FUNCTION_ARGS)
{
	HASHCTL control = {.keysize = sizeof(XtStoreId),
					   .entrysize = sizeof(XtStoreId),
					   .hcxt = CurrentMemoryContext};
	Measure measure = {.stores = hash_create("xtree stores to measure", 1, &control,
											 HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
					   .directory = xt_database_directory(MyDatabaseId)};

	/* NULL, as from pg_relation_size(), lets a query of the catalogs outlive a DROP. */
	fcinfo->isnull =
		!xt_act_on_index(PG_GETARG_OID(0), XT_TO_MEASURE, add_relation, &measure);
	if (xt_directory_visit(&measure.directory, add_file, &measure) != XT_OK)
		xt_report_file_error(ERROR);
	hash_destroy(measure.stores);
	return Int64GetDatum(measure.bytes);
}
