/*
 * identity.h
 *	  Which store an index names: the first bytes of its metapage.
 */
#ifndef XT_IDENTITY_H
#define XT_IDENTITY_H

#include "compat.h"
#include "storage/store.h"

#define XT_METAPAGE_MAGIC 0x45525458 /* "XTRE" */

/* No version of the format may change this layout, since the sweep reads it. */
typedef struct XtIdentity
{
	uint32 magic;
	uint32 version;
	XtStoreId store; /* 0 in an unlogged index that is unused since its reset */
	uint32 crc;      /* CRC32C of the three fields above */
	Oid first_file;  /* the relfilenode in which the store id was minted */
} XtIdentity;

/* What the field crc should be. */
extern uint32 xt_identity_crc(const XtIdentity *identity);

/* Read block 0 of a relation from its file, past the buffers; false if that fails. */
extern bool xt_read_first_block(RelFileLocator file, PGAlignedBlock *block);

/*
 * Read the store id from an image of block 0; false if that is no sound metapage.
 *
 * The id changes only when the index is rebuilt in place, or when an unlogged
 * one is first used after its reset.  Both write the page to its file at once,
 * as does replay if the file has another id.  So block 0 may be read from the file
 * without a lock: the id is then right, or else the page is not sound.
 */
extern bool xt_identity_read(const char *page, XtStoreId *store);

#endif
