/*
 * estimate.h
 *	  Asking, before a commit writes, whether there is room for it.
 *
 * Each function fails with ENOSPC if there is none.
 */
#ifndef XT_ESTIMATE_H
#define XT_ESTIMATE_H

#include "index/publish.h"

/* For a new base of all entries, those of the journal included. */
extern XtStatus xt_room_to_rebuild(XtPublisher *publisher);

/*
 * For pushing a batch down each tree, which may reorder the batches.  If there is
 * room only by reusing old segments, *fresh_segments is turned off.
 */
extern XtStatus xt_room_to_push_down(XtPublisher *publisher, XtBatch *batches,
									 bool *fresh_segments);

/* For bulk loading what is under the grown supernodes. */
extern XtStatus xt_room_to_repack(XtPublisher *publisher);

/* For moving so many bytes out of segments, which then go. */
extern XtStatus xt_room_to_move(XtPublisher *publisher, uint64 bytes);

#endif
