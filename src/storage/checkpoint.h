/*
 * checkpoint.h
 *	  Checkpoints: the object table written whole, to be mapped.
 */
#ifndef XT_CHECKPOINT_H
#define XT_CHECKPOINT_H

#include "storage/object_table.h"
#include "storage/output.h"

/* The file header and padding, so that no locator straddles two cache lines. */
#define XT_CHECKPOINT_HEADER_SIZE 64

/* A checkpoint as the manifest describes it. */
typedef struct XtCheckpoint
{
	uint32_t number; /* of its file; 0 stands for an empty table */
	uint32_t crc;    /* of all that follows the file header */
	uint32_t nsections;
	uint32_t ntombstones;
	uint32_t nretired;
} XtCheckpoint;

static inline XtFileId
xt_checkpoint_file(const XtCheckpoint *checkpoint)
{
	return (XtFileId) {checkpoint->number, XT_FILE_CHECKPOINT};
}

/* The size of a checkpoint's file; 0 if there is none. */
extern uint64_t xt_checkpoint_size(const XtCheckpoint *checkpoint);

/* Verify a checkpoint and map it into an empty table.  Clear the table on failure. */
extern XtStatus xt_checkpoint_load(const XtStoreFiles *files,
								   const XtCheckpoint *checkpoint, XtObjectTable *table);

/*
 * Queue a table as the checkpoint file of this number, and describe it in
 * *checkpoint.  Places retired up to the reclaimed epoch are left out.  So are
 * sections with no object, and *lost_tag is raised to the highest tag in them.
 */
extern XtStatus xt_checkpoint_write(XtOutput *output, const XtObjectTable *table,
									XtEpoch reclaimed, uint32_t number,
									XtCheckpoint *checkpoint, uint32_t *lost_tag);

#endif
