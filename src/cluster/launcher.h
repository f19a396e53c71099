/*
 * launcher.h
 *	  Asking for background work.
 */
#ifndef XT_LAUNCHER_H
#define XT_LAUNCHER_H

#include "datatype/timestamp.h"

extern Size xt_launcher_shmem_size(void);
extern void xt_launcher_shmem_init(void);
extern void xt_launcher_init(void);

/*
 * Have a worker call xt_maintain() on an index no later than due.  It is
 * cheap, raises no error, and does nothing in recovery.
 */
extern void xt_launcher_request(Oid database, Oid index, TimestampTz due);

/* False while there is no launcher, or it finds no free worker slot. */
extern bool xt_launcher_available(void);

#endif
