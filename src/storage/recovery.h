/*
 * recovery.h
 *	  Building the view of an epoch from the files.
 */
#ifndef XT_RECOVERY_H
#define XT_RECOVERY_H

#include "storage/view.h"

/*
 * Make the view of a superblock's epoch, with one reference.  prior is NULL or a
 * view of an earlier epoch, whose table and open segments are reused where they can
 * be.
 */
extern XtStatus xt_recover(XtStore *store, const XtSuperblock *superblock,
						   const XtView *prior, XtView **view);

/* Fill an empty table from the manifest's fallback, instead of from its checkpoint. */
extern XtStatus xt_recover_fallback(const XtStoreFiles *files, const XtManifest *manifest,
									XtObjectTable *table);

#endif
