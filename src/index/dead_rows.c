/*
 * dead_rows.c
 *	  The hints of a reader's leaves, and passing them on to the leaves that
 *	  replace those.
 *
 * A merge, or a run that absorbs others, puts entries into new leaves.  Where rows
 * are updated all the time most entries are dead, and without their hints the scans
 * would ask the heap about each again.
 *
 * The entries are recognised by their heap positions.  A position gets a second row
 * only after VACUUM has removed the first one's entry.  So hints are passed on only
 * while the index's count of vacuums stands, and never from under a tombstone.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "index/dead_rows.h"
#include "index/entry.h"
#include "index/inbox.h"
#include "index/workspace.h"

#define OFFSET_WORDS (MaxHeapTuplesPerPage / 64 + 1)

typedef struct DeadPage
{
	BlockNumber block;
	char status; /* the hash table's own */
	uint64 offsets[OFFSET_WORDS];
} DeadPage;

#define SH_PREFIX pages
#define SH_ELEMENT_TYPE DeadPage
#define SH_KEY_TYPE BlockNumber
#define SH_KEY block
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* The table may be half empty, and is there one and a half times while it grows. */
#define BYTES_A_PAGE (4 * sizeof(DeadPage))

struct XtDeadRows
{
	XtWorkspace workspace;
	pages_hash *pages;
	uint64 most_pages;
	uint64 count;
	uint64 vacuums; /* of the index, when the rows were gathered */
};

/* A walk over the leaves of one tree. */
typedef struct Walk
{
	XtDeadRows *rows;
	const XtReader *reader;
	XtReaderTree tree;
} Walk;

/*
 * The places that hold no live entry are hinted too.  So a leaf whose rows are all
 * dead has every bit set, and searches pass it by unread.
 */
void
xt_leaf_hint(const XtReader *reader, const XtReaderTree *tree, XtNodeId leaf,
			 XtNodeRef ref, XtTombstones dead)
{
	XtHintKey key = xt_leaf_hint_key(reader, tree, leaf);
	int count = ref.node->count;

	for (int first = 0; first < XT_LEAF_CAPACITY; first += XT_GROUP_SIZE)
	{
		dead.words[first / 32] |= first < count ? ~xt_lanes(count, first) : UINT32_MAX;
		if (ref.tombstones != NULL)
			dead.words[first / 32] |= ref.tombstones->words[first / 32];
	}
	if (xt_tree_readable(&tree->tree) == XT_OK)
		xt_hints_add(&key, &dead);
}

static void
add_row(XtDeadRows *rows, uint64 ref)
{
	OffsetNumber offset = (OffsetNumber) ref;
	DeadPage *page;
	bool known;

	if (offset >= OFFSET_WORDS * 64 || rows->pages->members >= rows->most_pages)
		return;
	page = pages_insert(rows->pages, xt_ref_block(ref), &known);
	if (!known)
		memset(page->offsets, 0, sizeof(page->offsets));
	page->offsets[offset / 64] |= UINT64CONST(1) << offset % 64;
	rows->count++;
}

static bool
has_row(XtDeadRows *rows, uint64 ref)
{
	const DeadPage *page = pages_lookup(rows->pages, xt_ref_block(ref));
	OffsetNumber offset = (OffsetNumber) ref;

	return page != NULL && offset < OFFSET_WORDS * 64 &&
		   (page->offsets[offset / 64] >> offset % 64 & 1);
}

static XtStatus
gather_leaf(void *context, XtNodeId id, int level)
{
	Walk *walk = context;
	XtTombstones hinted;
	XtHintKey key;
	XtNodeRef ref;

	if (level > 0)
		return XT_OK;
	key = xt_leaf_hint_key(walk->reader, &walk->tree, id);
	if (!xt_hints_find(&key, &hinted))
		return XT_OK;
	XT_TRY(xt_tree_read(&walk->tree.tree, id, 0, &ref));
	for (int i = 0; i < ref.node->count; i++)
		if (xt_is_dead(&hinted, i) && !xt_is_dead(ref.tombstones, i))
			add_row(walk->rows, xt_item_ref(ref.node, xt_node_item(ref.node, i)));
	return XT_OK;
}

static XtStatus
hint_leaf(void *context, XtNodeId id, int level)
{
	Walk *walk = context;
	XtTombstones dead = {0};
	XtNodeRef ref;

	if (level > 0)
		return XT_OK;
	XT_TRY(xt_tree_read(&walk->tree.tree, id, 0, &ref));
	for (int i = 0; i < ref.node->count; i++)
	{
		uint64 row = xt_item_ref(ref.node, xt_node_item(ref.node, i));

		dead.words[i / 32] |= (uint32) has_row(walk->rows, row) << i % 32;
	}
	if (xt_count_dead(&dead) > 0)
		xt_leaf_hint(walk->reader, &walk->tree, id, ref, dead);
	return XT_OK;
}

/* Visit the trees of a run, or of the base if run is NULL.  Damage only ends a walk. */
static void
walk_trees(XtDeadRows *rows, const XtReader *reader, XtRun *run, XtVisitor visit)
{
	XtCopies copies = {.platform = &rows->workspace.platform};

	Assert(run == NULL || run->place == XT_RUN_SHARED);
	for (int root = 0; root < XT_ROOTS; root++)
	{
		Walk walk = {rows, reader, {.tree = reader->base[root], .root = root}};

		if (run != NULL)
		{
			walk.tree.tree = xt_run_tree(run, root, reader->base[root].shape);
			walk.tree.run = run->serial;
		}
		walk.tree.tree.copies = &copies;

		/* Reading every leaf costs more than a few visits to the heap. */
		if (visit != hint_leaf || rows->count >= walk.tree.tree.root.leaves)
			(void) xt_tree_walk(&walk.tree.tree, copies.platform, 0, visit, &walk);
	}
	xt_copies_free(&copies);
}

static XtDeadRows *
create(const XtReader *reader)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "xtree dead rows",
												  ALLOCSET_DEFAULT_SIZES);
	XtDeadRows *rows = MemoryContextAllocZero(context, sizeof(XtDeadRows));

	xt_workspace_init(&rows->workspace, context);
	rows->pages = pages_create(context, 64, NULL);
	rows->most_pages = (uint64) maintenance_work_mem * 1024 / 4 / BYTES_A_PAGE;
	rows->vacuums = reader->state.vacuums;
	return rows;
}

void
xt_dead_rows_gather(XtDeadRows **rows, const XtReader *reader, XtRun *run)
{
	if (!xt_index_registration(reader->index)->has_hints)
		return;
	if (*rows == NULL)
		*rows = create(reader);
	Assert((*rows)->vacuums == reader->state.vacuums);
	walk_trees(*rows, reader, run, gather_leaf);
}

XtDeadRows *
xt_dead_rows_of_index(Relation rel, XtIndex *index)
{
	XtReader *reader = xt_reader_try_open(rel, index, XT_SCOPE_BASE);
	XtDeadRows *rows = NULL;

	if (reader == NULL)
		return NULL;
	xt_inbox_hold(reader);
	xt_dead_rows_gather(&rows, reader, NULL);
	for (int i = 0; i < reader->nshared; i++)
		xt_dead_rows_gather(&rows, reader, reader->shared_runs[i]);
	xt_reader_close(reader);
	return rows;
}

void
xt_dead_rows_hint(XtDeadRows *rows, const XtReader *reader, XtRun *run)
{
	if (rows != NULL && rows->vacuums == reader->state.vacuums)
		walk_trees(rows, reader, run, hint_leaf);
}

void
xt_dead_rows_free(XtDeadRows *rows)
{
	if (rows != NULL)
		MemoryContextDelete(rows->workspace.context);
}
