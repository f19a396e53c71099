/*
 * store.h
 *	  The copy-on-write store: immutable objects under stable ids, changed by
 *	  commits and read through views.
 *
 * A commit makes an epoch.  A view shows one epoch, unchanging.  Processes
 * share nothing but the files: each maps the checkpoint of the object table
 * and lays the short delta log over it.  An XtStore and its views belong to
 * one thread.
 *
 * The caller sees to two things.  Only one transaction runs at a time.  And a
 * view is read only while its epoch is pinned (see epochs.h); an unpinned view
 * may be kept, and used again if a later pin finds the same epoch.
 */
#ifndef XT_STORE_H
#define XT_STORE_H

#include "storage/bytes.h"

typedef uint64_t XtStoreId; /* random, never 0 */
typedef uint64_t XtEpoch;   /* the first commit makes epoch 1 */
typedef uint64_t XtNodeId;  /* handle << 8 | tag; the tag is never 0 */

#define XT_NO_NODE ((XtNodeId) 0)
#define XT_EPOCH_NONE ((XtEpoch) 0)
#define XT_EPOCH_NEWEST UINT64_MAX

/* Every file's name is the store id in this many hex digits, a dot, and more. */
#define XT_STORE_ID_DIGITS 16

#define XT_MAX_OBJECT_SIZE ((size_t) 64 << 20)
#define XT_STORE_ROOTS 4
#define XT_ROOT_WORDS 7

/* An object may carry this many tombstone bits, which change without a copy. */
#define XT_TOMBSTONE_BITS 256

typedef struct XtTombstones
{
	uint32_t words[XT_TOMBSTONE_BITS / 32];
} XtTombstones;

/* Each kind has segments of its own, so the directory lies together. */
typedef enum XtObjectKind
{
	XT_OBJECT_LEAF,
	XT_OBJECT_DIRECTORY,
	XT_OBJECT_VALUE,
	XT_OBJECT_KINDS
} XtObjectKind;

typedef struct XtObject
{
	const uint8_t *data;
	size_t size;
	const XtTombstones *tombstones; /* NULL if it has none */
	XtObjectKind kind;
} XtObject;

typedef struct XtStoreRoot
{
	XtNodeId id;                   /* or XT_NO_NODE */
	uint64_t words[XT_ROOT_WORDS]; /* the caller's own data, committed with the id */
} XtStoreRoot;

/* What a commit says besides its objects. */
typedef struct XtCommit
{
	XtEpoch epoch;
	uint64_t merged_sequence;
	XtStoreRoot roots[XT_STORE_ROOTS];
} XtCommit;

typedef struct XtStore XtStore;
typedef struct XtView XtView;
typedef struct XtTxn XtTxn;

/* A cache of objects read by pread, of bounded size, shared by a thread's stores. */
typedef struct XtCache XtCache;

/* Make a cache of limit bytes.  It is never freed, except with the platform's memory. */
extern XtStatus xt_cache_create(XtPlatform *platform, size_t limit, XtCache **cache);

/* Change the limit, and evict down to it.  The object last read stays. */
extern void xt_cache_set_limit(XtCache *cache, size_t limit);

typedef struct XtStoreOptions
{
	XtCache *cache; /* read objects through this; NULL to map them */

	/* Checks an object at its first read, after the checksum has passed; may be NULL. */
	XtStatus (*check_object)(const XtObject *object);
} XtStoreOptions;

/*
 * Open and close a store; neither touches a file, and options may be NULL.  Release
 * every view and end any transaction before closing.
 */
extern XtStatus xt_store_open(XtPlatform *platform, XtStoreId id,
							  const XtStoreOptions *options, XtStore **store);
extern void xt_store_close(XtStore *store);

/*
 * Views
 */

/*
 * Get the view of exactly this epoch, or of XT_EPOCH_NEWEST, without writing.
 * Release each view that this gives.  The store keeps the latest, so asking again
 * for the same epoch costs no system call.  A failure may only mean that later
 * commits have replaced the epoch's files; it means damage if the published epoch
 * has not moved.
 */
extern XtStatus xt_store_view(XtStore *store, XtEpoch epoch, XtView **view);
extern void xt_view_release(XtView *view);

/* The view's epoch, roots and merged sequence; valid as long as the view. */
extern const XtCommit *xt_view_commit(const XtView *view);

/*
 * Find an object; a stale or unknown id is XT_CORRUPT.  The bytes stay valid
 * until this thread's next xt_view_read() on any view; the tombstones as long
 * as the view.  Mapped objects are aligned to 64 bytes, cached ones to 8.
 */
extern XtStatus xt_view_read(XtView *view, XtNodeId id, XtObject *object);

/*
 * Begin a new round of verification.  xt_view_read() verifies a mapped object
 * once in a round, so bytes that go bad later in that round can go unnoticed.
 */
extern void xt_view_expire(XtView *view);

extern XtStatus xt_view_find_unreadable(XtView *view);

/*
 * Fail if a page of the view's files could not be read, and has shown zeros.  Call
 * this after using the bytes from xt_view_read(), and before acting on them.
 */
static inline XtStatus
xt_view_readable(XtView *view)
{
	return xt_any_mapping_unreadable() ? xt_view_find_unreadable(view) : XT_OK;
}

typedef struct XtCopy
{
	XtNodeId id; /* or XT_NO_NODE */
	XtObject object;
	XtTombstones tombstones;
	XtBytes bytes;
} XtCopy;

/* The last copy of each kind from one view.  It starts as zeros but for the platform. */
typedef struct XtCopies
{
	XtPlatform *platform;
	XtCopy of_kind[XT_OBJECT_KINDS];
} XtCopies;

/*
 * As xt_view_read(), for bytes that will be written again under a new checksum.
 * The object is a private copy, and it is the copy that was verified.  Its
 * tombstones too last only until the next read.
 */
extern XtStatus xt_view_read_copy(XtView *view, XtNodeId id, XtCopies *copies,
								  XtObject *object);
extern void xt_copies_free(XtCopies *copies);

/*
 * Start bringing an object's first bytes into the processor's cache.  Nine lines
 * reach past a 2-D node's group boxes into its groups, and measure best.
 */
static inline void
xt_prefetch_object(const uint8_t *data)
{
#pragma GCC unroll 9
	for (size_t line = 0; line < 9; line++)
		__builtin_prefetch(data + 64 * line);
}

/* Call xt_prefetch_object() on a mapped object.  Any other id is ignored. */
extern void xt_view_prefetch(const XtView *view, XtNodeId id);

/* The checksum of the bytes of an object, which this does not read; 0 for a bad id. */
extern uint32_t xt_view_checksum(const XtView *view, XtNodeId id);

/* Read every segment into memory, and say how many bytes that was. */
extern XtStatus xt_view_prewarm(XtView *view, uint64_t *bytes);

typedef struct XtSegmentStats
{
	uint32_t file_number;
	XtObjectKind kind;
	uint32_t slot_size;     /* the size class: an object takes one slot or more */
	uint64_t objects;       /* live objects */
	uint64_t live_bytes;    /* in the places of live objects */
	uint64_t retired_bytes; /* in places that wait for the reclaimer */
	uint64_t file_bytes;
} XtSegmentStats;

typedef struct XtStoreStats
{
	uint64_t objects;
	uint64_t live_bytes;
	uint64_t retired_bytes;
	uint64_t segment_bytes; /* the sizes of the segment files */
	uint64_t file_bytes;    /* the sizes of all files */
	int nsegments;
} XtStoreStats;

/*
 * The figures of a view, and of one of its segments, numbered from 0 up to
 * XtStoreStats.nsegments.  They come from the manifest, and cost no pass over the
 * objects.
 */
extern void xt_view_stats(const XtView *view, XtStoreStats *stats);
extern void xt_view_segment_stats(const XtView *view, int segment, XtSegmentStats *stats);

/*
 * Read afresh everything that this epoch needs, whatever was verified before,
 * and check all checksums, that no two objects share space, and that the
 * manifest's counts are true.
 */
extern XtStatus xt_view_check(XtView *view);

/*
 * Transactions
 */

typedef struct XtTxnOptions
{
	/* The platform for writes.  It must stand for the store's own directory. */
	XtPlatform *platform;

	/* The published epoch to build on; XT_EPOCH_NONE to create the store. */
	XtEpoch base;

	/* No epoch before this is pinned, nor will be.  One after base counts as base. */
	XtEpoch horizon;

	/* Put objects only into new segments, so that a rewrite empties the old ones. */
	bool fresh_segments;
} XtTxnOptions;

typedef struct XtTxnStats
{
	uint64_t nodes_ns; /* time in each phase of the commit */
	uint64_t log_ns;
	uint64_t superblock_ns;
	uint64_t bytes_written;
	uint64_t bytes_moved;
} XtTxnStats;

/*
 * Begin a transaction, and reclaim the space that no epoch from the horizon on can
 * reach.  This changes no file, so the caller can announce xt_txn_reclaimed_epoch()
 * before any space is reused.  End with xt_txn_finish() or xt_txn_abort().
 */
extern XtStatus xt_txn_begin(XtStore *store, const XtTxnOptions *options, XtTxn **txn);

/* The transaction may overwrite objects of epochs before this; XT_EPOCH_NONE if none. */
extern XtEpoch xt_txn_reclaimed_epoch(const XtTxn *txn);

/* Add an object of 1 to XT_MAX_OBJECT_SIZE bytes.  It can be read once committed. */
extern XtStatus xt_txn_put(XtTxn *txn, XtObjectKind kind, const void *data, size_t size,
						   XtNodeId *id);

/* Drop an object, committed or just put, from the new epoch. */
extern XtStatus xt_txn_retire(XtTxn *txn, XtNodeId id);

/* Replace a committed object's tombstones with a superset of them. */
extern XtStatus xt_txn_set_tombstones(XtTxn *txn, XtNodeId id,
									  const XtTombstones *tombstones);

/*
 * Compaction.  Choose the segments of which at least dead_percent is not live,
 * and say how many live bytes they hold; nothing new is put into them.  Then
 * offer objects to xt_txn_move() in the order in which they should lie: those
 * in a chosen segment are copied, and keep their ids.  xt_txn_move_rest() moves
 * what was not offered.  Both stop copying once max_bytes have been moved.
 */
extern XtStatus xt_txn_plan_compaction(XtTxn *txn, int dead_percent, uint64_t max_bytes,
									   uint64_t *bytes_to_move);
extern XtStatus xt_txn_move(XtTxn *txn, XtNodeId id);
extern XtStatus xt_txn_move_rest(XtTxn *txn);

/* Have the commit checkpoint the object table, and keep no fallback. */
extern void xt_txn_request_checkpoint(XtTxn *txn);

/* The new epoch's XtStoreStats.live_bytes, once it is committed. */
extern uint64_t xt_txn_live_bytes(const XtTxn *txn);

/* The new epoch's roots and merged sequence, to be changed in place. */
extern XtCommit *xt_txn_pending_commit(XtTxn *txn);

/*
 * Make the new epoch durable.  The base epoch stays whole, and the caller is
 * free not to publish: the next transaction on that base replaces this one.
 */
extern XtStatus xt_txn_commit(XtTxn *txn, XtTxnStats *stats);

/*
 * End a transaction that was committed and durably published: shorten and remove the
 * files that it left unused.  The transaction is freed even if this fails, and a
 * later one does the rest.
 */
extern XtStatus xt_txn_finish(XtTxn *txn);

/*
 * End a transaction that will never be published, at whatever point it failed
 * or was left by longjmp, and remove the files that it made as far as possible.
 * It keeps xt_last_error() as it was.
 */
extern void xt_txn_abort(XtTxn *txn);

#endif
