/*
 * index_files.c
 *	  Finds the xtree indexes of a database without connecting to it.
 *
 * A metapage is written to its file when the index is made, and no other kind of
 * page has its magic number and checksum; see identity.h.
 */
#include "postgres.h"

#include <sys/stat.h>
#include <unistd.h>

#include "access/transam.h"
#include "catalog/pg_tablespace_d.h"
#include "miscadmin.h"
#include "storage/fd.h"

#include "cluster/identity.h"
#include "cluster/index_files.h"

#define TABLESPACE_LINKS "pg_tblspc"

/* The entries of a directory that are named by the OID of a user's object. */
static List *
list_numbers(const char *path)
{
	DIR *listing = AllocateDir(path);
	const struct dirent *entry;
	List *numbers = NIL;

	if (listing == NULL && errno == ENOENT)
		return NIL;
	while ((entry = ReadDirExtended(listing, path, LOG)) != NULL)
	{
		if (strspn(entry->d_name, "0123456789") == strlen(entry->d_name) &&
			atooid(entry->d_name) >= FirstNormalObjectId)
			numbers = lappend_oid(numbers, atooid(entry->d_name));
	}
	FreeDir(listing);
	return numbers;
}

static bool
is_index_file(RelFileLocator locator, BlockNumber least_blocks)
{
	struct stat attributes;
	PGAlignedBlock block;
	XtStoreId store;

	return stat(relpathperm(locator, MAIN_FORKNUM).str, &attributes) == 0 &&
		   attributes.st_size >= (off_t) least_blocks * BLCKSZ &&
		   xt_read_first_block(locator, &block) && xt_identity_read(block.data, &store);
}

static List *
add_index_files(List *files, Oid tablespace, Oid database, BlockNumber least_blocks)
{
	char *path = GetDatabasePath(database, tablespace);
	List *numbers = list_numbers(path);
	ListCell *cell;

	foreach(cell, numbers)
	{
		RelFileLocator locator = {
			.spcOid = tablespace, .dbOid = database, .relNumber = lfirst_oid(cell)};
		XtIndexFile *file;

		CHECK_FOR_INTERRUPTS();
		if (!is_index_file(locator, least_blocks))
			continue;
		file = palloc(sizeof(XtIndexFile));
		file->locator = locator;
		file->unlogged = access(relpathperm(locator, INIT_FORKNUM).str, F_OK) == 0;
		files = lappend(files, file);
	}
	list_free(numbers);
	pfree(path);
	return files;
}

List *
xt_list_index_files(Oid database, BlockNumber least_blocks)
{
	List *tablespaces =
		lappend_oid(list_numbers(TABLESPACE_LINKS), DEFAULTTABLESPACE_OID);
	List *files = NIL;
	ListCell *cell;

	foreach(cell, tablespaces)
		files = add_index_files(files, lfirst_oid(cell), database, least_blocks);
	list_free(tablespaces);
	return files;
}
