/*
 * finder.c
 *	  Bulk loads a join's X-trees, in memory or through temporary files, and searches
 *	  them.
 *
 * The hash of the join's equalities is an axis on which the trees are cut first.  So a
 * search is narrowed by the equalities and by the box, whichever is the selective one.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "join/finder.h"

/* After this many searches, a grid is worth making. */
#define MANY_SEARCHES 4096

/* So few of the bits are set that most absent hashes are seen to be absent. */
#define BITS_PER_HASH 16

void
xt_finder_init(XtFinder *finder, int naxes, bool hashed, XtBudget *budget)
{
	*finder =
		(XtFinder) {.context = AllocSetContextCreate(
						CurrentMemoryContext, "xtree join finder", ALLOCSET_SMALL_SIZES),
					.naxes = naxes,
					.hashed = hashed,
					.shape = {.naxes = naxes + hashed},
					.spool_memory = budget->limit / 3};
	StaticAssertStmt(XT_AXIS_SPAN == 0, "the axes of a box are left zero");
	if (hashed)
	{
		finder->shape.kind[naxes] = XT_AXIS_INTEGER;
		finder->shape.unit[naxes] = XT_UNIT_CATEGORY;
	}
	xt_pile_init(&finder->image, budget);
}

void
xt_finder_clear(XtFinder *finder)
{
	finder->entries = finder->searches = finder->highest_offset = 0;
	finder->grid = NULL;
	xt_pile_clear(&finder->image);
	MemoryContextReset(finder->context);
}

void
xt_finder_begin(XtFinder *finder, uint32 count)
{
	XtPlatform *platform = xt_workspace_init(&finder->workspace, finder->context);

	xt_finder_clear(finder);
	xt_search_init(&finder->search, platform);
	for (XtFinderTree i = 0; i < XT_FINDER_TREES; i++)
	{
		bool usual = i == XT_FINDER_BOXED;

		xt_spool_init(&finder->spools[i], platform, &finder->shape,
					  usual ? finder->spool_memory : 0, usual ? count : 0);
		finder->trees[i] = (XtTree) {.shape = &finder->shape};
	}
	if (finder->hashed)
	{
		uint64 bits = Min(Min((uint64) count * BITS_PER_HASH, finder->spool_memory * 2),
						  PG_INT32_MAX);

		finder->hash_mask = pg_prevpower2_32((uint32) Max(bits, 64)) - 1;
		finder->hashes =
			MemoryContextAllocZero(finder->context, finder->hash_mask / 8 + 1);
	}
}

void
xt_finder_add(XtFinder *finder, const XtJoinBox *box, uint32 hash, uint64 offset)
{
	XtFinderTree tree = XT_FINDER_ODD;
	uint64 words[XT_GLOBE_AXES + 2];

	Assert(box->state != XT_KEY_NULL && offset % sizeof(uint64) == 0);
	if (finder->entries++ == 0)
		finder->srid = box->srid;
	if (box->srid == finder->srid && box->state != XT_KEY_ODD)
		tree = box->state == XT_KEY_BOXED ? XT_FINDER_BOXED : XT_FINDER_EMPTY;
	for (int i = 0; i < finder->naxes; i++)
		words[i] = tree == XT_FINDER_BOXED ? box->box.words[i] : xt_span_word(0, 0);
	if (finder->hashed)
	{
		uint32 bit = hash & finder->hash_mask;

		finder->hashes[bit / 8] |= 1 << (bit % 8);
		words[finder->naxes] = hash;
	}
	finder->highest_offset = Max(finder->highest_offset, offset);
	words[finder->shape.naxes] = offset / sizeof(uint64);
	xt_join_check(xt_spool_add(&finder->spools[tree], words, &(XtPayload) {0}));
}

static uint64
place_node(void *image, const XtNode *node)
{
	Size size = TYPEALIGN(XT_IMAGE_ALIGNMENT, node->size);
	uint64 offset;
	char *place = xt_pile_append(image, size, &offset);

	memcpy(place, node, node->size);
	memset(place + node->size, 0, size - node->size);
	return offset;
}

void
xt_finder_finish(XtFinder *finder)
{
	const uint8 *image;

	for (XtFinderTree i = 0; i < XT_FINDER_TREES; i++)
	{
		XtWriter writer;

		if (xt_spool_count(&finder->spools[i]) == 0)
			continue;
		xt_writer_init(&writer, &finder->workspace.platform, &finder->trees[i], NULL,
					   NULL, (XtTuning) {.fillfactor = 100, .max_overlap = 1});
		writer.place = place_node;
		writer.place_context = &finder->image;
		xt_join_check(xt_spool_load(&finder->spools[i], &writer));
		finder->trees[i].root = writer.root;
		xt_writer_free(&writer);
		xt_spool_free(&finder->spools[i]);
	}
	image = xt_pile_close(&finder->image);
	for (XtFinderTree i = 0; i < XT_FINDER_TREES; i++)
	{
		finder->trees[i].image = image;
		finder->trees[i].seal = finder->image.flushed > 0 ? &finder->image.seal : NULL;
	}
}

/* The grid has the memory that the spool had.  Its references have 32 bits. */
static pg_noinline void
make_grid(XtFinder *finder)
{
	if (finder->naxes == XT_PLANE_AXES && !finder->hashed &&
		finder->highest_offset / sizeof(uint64) <= PG_UINT32_MAX)
		finder->grid = xt_grid_create(&finder->trees[XT_FINDER_BOXED], finder->context,
									  finder->spool_memory);
}

static inline bool
search_grid(XtFinder *finder, const XtJoinBox *box, StrategyNumber strategy)
{
	if (unlikely(++finder->searches == MANY_SEARCHES))
		make_grid(finder);
	return finder->grid != NULL &&
		   (strategy == RTOverlapStrategyNumber ||
			strategy == RTContainsStrategyNumber) &&
		   xt_grid_probe(finder->grid, box->box.words,
						 strategy == RTContainsStrategyNumber,
						 &finder->trees[XT_FINDER_BOXED], &finder->search);
}

static void
search_whole_tree(XtFinder *finder)
{
	for (int i = 0; i < finder->naxes; i++)
		finder->ranges[i] = XT_RANGE_ALL;
	finder->by_box = false;
	xt_join_check(
		xt_search_start(&finder->search, &finder->trees[finder->tree], finder->ranges));
}

void
xt_finder_search(XtFinder *finder, const XtJoinBox *box, uint32 hash,
				 StrategyNumber strategy)
{
	Assert(box->state != XT_KEY_NULL && finder->entries > 0);
	finder->next_hit = 0;
	finder->tree = XT_FINDER_BOXED;
	finder->last_tree =
		finder->trees[XT_FINDER_ODD].root.entries > 0 ? XT_FINDER_ODD : XT_FINDER_BOXED;
	finder->by_box = true;
	if (finder->hashed)
		finder->ranges[finder->naxes] = (XtRange) {hash, hash, hash, hash};
	if (unlikely(box->state == XT_KEY_ODD || box->srid != finder->srid))
	{
		finder->last_tree = XT_FINDER_EMPTY;
		search_whole_tree(finder);
	}
	else if (unlikely(box->state == XT_KEY_EMPTY))
		finder->search.stack.size = finder->search.nhits = 0;
	else if (!search_grid(finder, box, strategy))
	{
		for (int i = 0; i < finder->naxes; i++)
		{
			finder->ranges[i] = XT_RANGE_ALL;
			xt_narrow_span(&finder->ranges[i], strategy,
						   xt_exact_sides(box->box.words[i]));
		}
		xt_join_check(xt_search_start(&finder->search, &finder->trees[finder->tree],
									  finder->ranges));
	}
}

bool
xt_finder_next_leaf(XtFinder *finder)
{
	XtSearch *search = &finder->search;

	finder->next_hit = search->nhits = 0;
	for (;;)
	{
		if (search->stack.size > 0)
			xt_join_check(xt_search_next(search));
		if (search->nhits > 0)
			return true;
		if (finder->tree == finder->last_tree)
			return false;
		finder->tree++;
		search_whole_tree(finder);
	}
}
