/*
 * errors.c
 *	  Turns the failures of the store and the tree into the server's errors.
 */
#include "postgres.h"

#include "utils/rel.h"

#include "errors.h"

#define REINDEX_HINT "REINDEX the index to rebuild it from its table."

bool xt_preloaded;

void
xt_require_preload(void)
{
	if (unlikely(!xt_preloaded))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("xtree must be loaded through shared_preload_libraries"),
			errhint(
				"Add the line shared_preload_libraries = 'xtree' to postgresql.conf, or add xtree to the list that is there, and restart the server."));
}

static void
report_io(int level, const char *name, const XtError *error)
{
	bool full = error->os_error == ENOSPC || error->os_error == EDQUOT;

	errno = full ? ENOSPC : error->os_error;
	if (errno == 0)
		errno = EIO;
	ereport(
		level, errcode_for_file_access(),
		errmsg("could not access the files of xtree index \"%s\": %m", name),
		errdetail_internal("Cause: %s.", error->message),
		full
			? errhint("Free some disk space and try again. No committed row is lost.")
			: errhint(
				  "Check the file system that holds the data directory, and the permissions under pg_xtree."));
}

void
xt_report(int level, Relation rel)
{
	const char *name = RelationGetRelationName(rel);
	XtError error = *xt_last_error();

	switch (error.status)
	{
		case XT_IO:
			report_io(level, name, &error);
			break;
		case XT_NO_MEMORY:
			ereport(
				level, errcode(ERRCODE_OUT_OF_MEMORY),
				errmsg("out of memory in xtree index \"%s\"", name),
				errdetail_internal("Cause: %s.", error.message),
				errhint("Lower maintenance_work_mem, or give the server more memory."));
			break;
		case XT_NO_STORE:
			ereport(
				level, errcode(ERRCODE_INDEX_CORRUPTED),
				errmsg("the files of xtree index \"%s\" are missing", name),
				errdetail_internal("Cause: %s.", error.message),
				errhint(
					"After pg_upgrade, stop the server, copy the directory pg_xtree from the old data directory into the new one, and sync the copy, all before running delete_old_cluster.sh. Otherwise " REINDEX_HINT));
			break;
		case XT_NEWER_FORMAT:
			ereport(level, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("xtree index \"%s\" was written by a newer version of xtree",
						   name),
					errdetail_internal("Cause: %s.", error.message),
					errhint("Install that version, or " REINDEX_HINT));
			break;
		case XT_LIMIT:
			ereport(level, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("xtree index \"%s\" has reached a limit", name),
					errdetail_internal("Cause: %s.", error.message),
					errhint("Partition the table, or " REINDEX_HINT));
			break;
		default:
			ereport(level, errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("xtree index \"%s\" is damaged", name),
					errdetail_internal("Cause: %s.", error.message),
					errhint(REINDEX_HINT));
	}
}
