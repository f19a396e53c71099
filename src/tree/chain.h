/*
 * chain.h
 *	  Entries in a scratch file, as a chain of chunks from the last written back.
 *
 * Many chains can share a file, and need only their heads in memory.
 */
#ifndef XT_CHAIN_H
#define XT_CHAIN_H

#include "tree/batch.h"

/* A chunk ends with the entry that reaches this size, so readers need little room. */
#define XT_CHUNK_SIZE ((size_t) 128 << 10)

typedef struct XtScratch
{
	XtFile *file; /* opened when first written, if NULL */
	uint64_t size;
} XtScratch;

/* All zero when empty. */
typedef struct XtChain
{
	uint64_t last;  /* offset of the last chunk */
	uint64_t count; /* entries */
	uint64_t bytes; /* that the entries take in a batch */
} XtChain;

/* Append bytes to a scratch file. */
extern XtStatus xt_scratch_write(XtPlatform *platform, XtScratch *scratch,
								 const void *data, size_t size);

/* Close a scratch file, if it is open, and leave *scratch empty. */
extern void xt_scratch_close(XtPlatform *platform, XtScratch *scratch);

/* Fail with XT_IO for a scratch file that has a wrong checksum. */
extern XtStatus xt_scratch_damaged(void);

/* Add some entries of a batch to a chain. */
extern XtStatus xt_chain_write(XtScratch *scratch, XtChain *chain, const XtBatch *batch,
							   XtRecords entries);

/* Move chunks to a batch until the batch holds limit bytes or the chain ends. */
extern XtStatus xt_chain_read(XtFile *file, XtChain *chain, XtBatch *batch, size_t limit);

#endif
