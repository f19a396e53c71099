/*
 * directory.h
 *	  Where store files lie and what they are called.
 */
#ifndef XT_DIRECTORY_H
#define XT_DIRECTORY_H

#include "storage/store.h"

/* In the data directory.  It has a directory for each database, named by its OID. */
#define XT_ROOT_DIRECTORY "pg_xtree"

/* Room for the name of any store file, with its terminator. */
#define XT_FILE_NAME_SIZE 48

/* The files of a set of stores: those whose path is directory/prefix<name>. */
typedef struct XtDirectory
{
	char path[32];   /* relative to the data directory */
	char prefix[32]; /* empty but for temporary stores */
} XtDirectory;

extern XtDirectory xt_database_directory(Oid database);
extern XtDirectory xt_temporary_directory(void);

/* Write the path of a store file into MAXPGPATH bytes. */
extern void xt_directory_path(const XtDirectory *directory, const char *name, char *path);

/* The store that a file of this name belongs to; 0 if no store has such a name. */
extern XtStoreId xt_store_of_file(const char *name);

/* Call visit for each store file until it fails.  An absent directory has none. */
typedef XtStatus (*XtFileVisitor)(const char *name, XtStoreId store, void *context);
extern XtStatus xt_directory_visit(const XtDirectory *directory, XtFileVisitor visit,
								   void *context);

/* Some stores of one directory. */
typedef struct XtStoreSet
{
	XtStoreId *ids; /* ascending, each once */
	size_t count;
} XtStoreSet;

/* Make a set of ids that are in any order, and may repeat. */
extern void xt_store_set_sort(XtStoreSet *set);

/* The place of a store in a set, or NULL. */
extern const XtStoreId *xt_store_set_find(const XtStoreSet *set, XtStoreId store);

/* What to remove from a directory. */
typedef struct XtRemoval
{
	const XtStoreSet *stores;          /* NULL for all */
	void (*after_file)(void *context); /* or NULL */
	void *context;
} XtRemoval;

/*
 * Remove the files of stores, in one listing of the directory.  They are emptied
 * first, so that what idle backends still map or hold open takes no space.  A file
 * that cannot be removed fails the call, after the others have been tried.
 */
extern XtStatus xt_directory_remove(const XtDirectory *directory,
									const XtRemoval *removal);

/* Remove some stores of a database, or all and its directory: durably, but not logged. */
extern XtStatus xt_remove_stores(Oid database, const XtRemoval *removal);

/* Have the layer above drop what it keeps for a store; with store 0, for a database. */
extern void xt_forget_store(Oid database, XtStoreId store);

/* Set, at load time, the function that xt_forget_store() calls. */
typedef void (*XtForget)(Oid database, XtStoreId store);
extern void xt_directory_on_forget(XtForget callback);

extern XtStatus xt_directory_create(const XtDirectory *directory);
extern XtStatus xt_sync_path(const char *path);

/* Fail with errno, as "could not <action> "<path>"". */
extern XtStatus xt_fail_on_path(const char *action, const char *path);

/* Report xt_last_error() where no index is concerned. */
extern void xt_report_file_error(int level);

#endif
