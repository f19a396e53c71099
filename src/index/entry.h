/*
 * entry.h
 *	  From a row's values to an entry, and back.
 */
#ifndef XT_ENTRY_H
#define XT_ENTRY_H

#include "storage/itemptr.h"

#include "index/layout.h"
#include "tree/batch.h"

/* Axes, reference and payload together; an entry must fit a page of the journal. */
#define XT_MAX_ENTRY_SIZE (BLCKSZ - 64)

typedef struct XtEntry
{
	XtRoot root;
	uint64 words[XT_MAX_ENTRY_WORDS]; /* the root's axes, and the reference */
	XtPayload payload;
} XtEntry;

/* Room for a payload while it is formed, or aligned while it is read. */
typedef union XtPayloadRoom
{
	char data[BLCKSZ];
	double alignment;
} XtPayloadRoom;

static inline uint64
xt_tid_ref(ItemPointer tid)
{
	return (uint64) ItemPointerGetBlockNumberNoCheck(tid) << XT_REF_LOW_BITS |
		   ItemPointerGetOffsetNumberNoCheck(tid);
}

static inline BlockNumber
xt_ref_block(uint64 ref)
{
	return (BlockNumber) (ref >> XT_REF_LOW_BITS);
}

static inline void
xt_ref_tid(uint64 ref, ItemPointer tid)
{
	BlockIdSet(&tid->ip_blkid, xt_ref_block(ref));
	tid->ip_posid = (OffsetNumber) ref;
}

static inline XtKeyState
xt_entry_state(const XtLayout *layout, XtRoot root, const uint64 *words, int key)
{
	return root == XT_ROOT_BOXED ? XT_KEY_BOXED : (XtKeyState) words[layout->naxes + key];
}

/* Form a row's entry, with its payload in room.  It may leak into the current context. */
extern void xt_entry_form(Relation rel, const XtLayout *layout, ItemPointer tid,
						  const Datum *values, const bool *isnull, XtEntry *entry,
						  XtPayloadRoom *room);

/* What pack() wrote for a key.  It lies in the payload, or in room's XT_MAX_ORDINATES. */
extern XtPacked xt_entry_packed(Relation rel, const XtLayout *layout, const uint64 *words,
								const XtPayload *payload, int key, double *room);

/* Where the part of a packed key ends in a payload. */
extern Size xt_entry_key_end(Relation rel, const XtLayout *layout,
							 const XtPayload *payload, int key);

/* The value of a returnable key that is not NULL; room is XT_UNPACKED_SIZE bytes. */
extern Datum xt_entry_key_value(Relation rel, const XtLayout *layout, const uint64 *words,
								const XtPayload *payload, int key, char *room);

/* The values of the INCLUDE columns, which point into room. */
extern void xt_entry_included(Relation rel, const XtLayout *layout,
							  const XtPayload *payload, Datum *values, bool *isnull,
							  XtPayloadRoom *room);

#endif
