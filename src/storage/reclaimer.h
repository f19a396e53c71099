/*
 * reclaimer.h
 *	  Giving back space: slots, the ends of files, and whole files.
 */
#ifndef XT_RECLAIMER_H
#define XT_RECLAIMER_H

#include "storage/txn.h"

/* At the beginning: count as free what was retired up to the horizon. */
extern void xt_reclaim_retired(XtTxn *txn, XtEpoch horizon);

/* Before the first write: clear away what an unpublished commit on this base left. */
extern XtStatus xt_reclaim_unpublished(XtTxn *txn);

/* At commit: drop empty segments, and forget dropped files that are gone. */
extern XtStatus xt_reclaim_update_manifest(XtTxn *txn);

/* Once published: remove the dropped files, and cut the others to their lengths. */
extern XtStatus xt_reclaim_files(XtTxn *txn);

/* At abort: bring the files back to what the base needs. */
extern XtStatus xt_reclaim_aborted(XtTxn *txn);

#endif
