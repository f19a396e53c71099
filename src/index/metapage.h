/*
 * metapage.h
 *	  Block 0 of an index: which store it has, at which epoch, and where its
 *	  journal starts and ends.
 *
 * XtMetapage follows the standard page header, in the server's byte order.
 * Its buffer lock is the journal's append lock, and setting its epoch is the
 * commit point of the store.
 */
#ifndef XT_METAPAGE_H
#define XT_METAPAGE_H

#include "access/transam.h"
#include "storage/bufmgr.h"
#include "utils/relcache.h"

#include "cluster/identity.h"

#define XT_METAPAGE_BLOCK 0

/*
 * The format versions, which cover the journal's pages, the WAL records, and what
 * nodes and payloads mean.  An index keeps the version of its build.  So each
 * ability is named here with the first version that has it, for a test such as
 * index->format >= XT_FORMAT_SMALL_INDEXES.
 */
#define XT_FORMAT_OLDEST 1
#define XT_FORMAT_SMALL_INDEXES 2  /* see small.h */
#define XT_FORMAT_SHORT_PAYLOADS 2 /* see tree/ordinates.h and tree/node.h */
#define XT_FORMAT_NEWEST 2

/* The last commits whose predecessors a standby with feedback may still read. */
#define XT_HOLDS 16

/* INDEX_MAX_KEYS as the server is normally built; the format does not follow it. */
#define XT_MAX_COLUMNS 32

/* A place between two entries of the journal. */
typedef struct XtPosition
{
	uint64 sequence;   /* entries before it, since the index was built */
	uint64 bytes;      /* their size */
	BlockNumber block; /* of the entry before it; 0 while the journal has no page */
	uint16 offset;     /* in that page */
	uint16 reserved;
	uint64 rewinds; /* block and offset hold only while this is the metapage's */
} XtPosition;

/* The base in figures, so that planning and inserting need not open the store. */
typedef struct XtSummary
{
	uint64 entries;
	uint64 leaves;
	uint64 heap_pages; /* summed over the leaves */
	uint64 live_bytes;
	uint32 height;
	uint32 reserved;
} XtSummary;

typedef struct XtState
{
	XtEpoch epoch;     /* XT_EPOCH_NONE while there is no store */
	XtPosition merged; /* the base holds the entries before this, or a rewrite does */
	XtPosition end;    /* the journal holds those from there to here */
	uint64 vacuums;    /* commits and rewrites that have removed entries */
	XtSummary base;
	BlockNumber nblocks; /* in use, with the metapage; the file may have more */
	uint32 reserved;
} XtState;

/* A snapshot whose xmin is after xid cannot have pinned an epoch before this one. */
typedef struct XtHold
{
	XtEpoch epoch;
	FullTransactionId xid;
} XtHold;

/* What the entries of a key column were made from. */
typedef struct XtColumnFormat
{
	int32 typmod;
	uint32 naxes; /* 0 until the first row, if that varies with the value */
} XtColumnFormat;

typedef struct XtMetapage
{
	XtIdentity identity;
	XtState state;
	XtHold holds[XT_HOLDS]; /* oldest first; unused ones have no epoch */
	XtColumnFormat columns[XT_MAX_COLUMNS];
} XtMetapage;

static inline XtMetapage *
xt_metapage(Buffer buffer)
{
	return (XtMetapage *) PageGetContents(BufferGetPage(buffer));
}

/* Entries in the journal that the base lacks. */
static inline uint64
xt_unmerged(const XtState *state)
{
	return state->end.sequence - state->merged.sequence;
}

/* The size of what is in use, store and journal, as the planner counts it. */
static inline BlockNumber
xt_state_pages(const XtState *state)
{
	return state->nblocks + (state->base.live_bytes + BLCKSZ - 1) / BLCKSZ;
}

/* Write the metapage of a new index, which has a new store id, or of its init fork. */
extern void xt_metapage_create(Relation rel, ForkNumber fork,
							   const XtColumnFormat *columns);

/* Make a page the image of a metapage. */
extern void xt_metapage_format(Page page, const XtMetapage *contents);

/* Pin, lock and check the metapage.  recent, unless NULL, remembers its buffer. */
extern Buffer xt_metapage_lock(Relation rel, int mode, Buffer *recent);

/* Copy the metapage.  An unlogged index that was reset gets its store id here. */
extern void xt_metapage_read(Relation rel, XtMetapage *copy);

/* Fix the axes of the columns that have none yet, unless another backend just has. */
extern void xt_metapage_settle(Relation rel, const XtColumnFormat *columns);

/* The epoch before which no standby with feedback can have a pin. */
extern XtEpoch xt_metapage_feedback_horizon(Relation rel);

/*
 * Whether standbys hold space by a stamp that no transaction id has passed.  Their xmin
 * cannot pass it either, until a transaction takes an id and ends.
 */
extern bool xt_metapage_awaits_xid(Relation rel);

/* The commit point: name a new epoch of the store, durably. */
extern void xt_metapage_publish(Relation rel, XtEpoch epoch, const XtPosition *merged,
								const XtSummary *base, bool vacuumed);

#endif
