/*
 * identity.h
 *	  Which store an index names; implemented with the metapage.
 */
#ifndef XT_IDENTITY_H
#define XT_IDENTITY_H

#include "storage/bufpage.h"

#include "storage/store.h"

/*
 * Read the store id from an image of block 0; false if it is no sound metapage.
 * The id is 0 in an unlogged index that is unused since its reset.
 *
 * The id never changes but by a rebuild in place or that first use, and both
 * write the page to its file at once, as does their replay.  So block 0 may be
 * read from the file, without a lock: it is right, or else not sound.
 */
extern bool xt_metapage_identity(const char *page, XtStoreId *store);

#endif
