/*
 * worker.h
 *	  The short-lived process that does one database's background work.
 */
#ifndef XT_WORKER_H
#define XT_WORKER_H

/* The argument is the OID of a database for which the launcher has kept a slot. */
extern PGDLLEXPORT void xt_worker_main(Datum argument);

/* End the worker of a database that the caller has locked, and wait until it is gone. */
extern void xt_worker_evict(Oid database);

#endif
