/*
 * recovery.h
 *	  Building the view of an epoch from the files.
 */
#ifndef XT_RECOVERY_H
#define XT_RECOVERY_H

#include "storage/view.h"

/* Make a view.  prior, if not NULL, is of an earlier epoch and lends what still holds. */
extern XtStatus xt_recover(XtStore *store, const XtSuperblock *superblock,
						   const XtView *prior, XtView **view);

/* Fill an empty table with what the checkpoint holds, without reading the checkpoint. */
extern XtStatus xt_recover_fallback(const XtStoreFiles *files, const XtManifest *manifest,
									XtObjectTable *table);

#endif
