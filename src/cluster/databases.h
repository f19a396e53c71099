/*
 * databases.h
 *	  Making and removing the directories of whole databases.
 */
#ifndef XT_DATABASES_H
#define XT_DATABASES_H

#include "nodes/pg_list.h"

/* In CREATE DATABASE, once the template is locked and empty of sessions. */
extern void xt_database_copy_stores(Oid template, Oid database);

/* The caller holds the lock of a database that is gone for good. */
extern void xt_database_remove_stores(Oid database);

/*
 * Whether a database has a store, or a journal that may be due for its first merge.
 * This needs no connection, which a database may refuse.
 */
extern bool xt_database_may_have_work(Oid database);

/* The OIDs of the databases, without those whose DROP was cut short. */
extern List *xt_list_databases(void);

/* Remove the directories of databases that do not exist and are not being made. */
extern void xt_remove_stray_directories(void);

#endif
