/*
 * split.c
 *	  Splitting a directory node that overflows, as the X-tree does (Berchtold,
 *	  Keim and Kriegel, VLDB 1996).
 *
 * First an R*-tree split is tried.  If its halves overlap too much, the split
 * of least overlap along an axis that all children were once split on.  If
 * that is lopsided, the node is not split, and becomes a supernode.
 */
#include "tree/split.h"

#include <assert.h>
#include <stdlib.h>

#include "tree/partition.h"

/* The least share of the children, in percent, on a side of each kind of split. */
#define RSTAR_FILL 40
#define MINIMAL_FILL 35

typedef struct Sorted
{
	uint64_t key;
	size_t position;
} Sorted;

/* A way to split: sort the children by one side of one axis, and cut that order. */
typedef struct Split
{
	int side; /* the word of a child to sort by; -1 for no split */
	size_t cut;
	double overlap;
	double margins; /* summed over every cut that was allowed */
} Split;

typedef struct Splitter
{
	const XtScale *scale;
	XtRecords children;
	Sorted *order;
	uint64_t *tails; /* for each child in that order, the box from there on */
} Splitter;

size_t
xt_directory_capacity(size_t count)
{
	size_t capacity = XT_DIRECTORY_CAPACITY;

	while (capacity < count)
		capacity *= 2;
	return capacity;
}

static int
compare_sorted(const void *a, const void *b)
{
	const Sorted *x = a;
	const Sorted *y = b;

	if (x->key != y->key)
		return x->key < y->key ? -1 : 1;
	return (x->position > y->position) - (x->position < y->position);
}

static void
sort_by_side(Splitter *splitter, int side)
{
	for (size_t i = 0; i < splitter->children.count; i++)
		splitter->order[i] = (Sorted) {xt_record_at(splitter->children, i)[side], i};
	qsort(splitter->order, splitter->children.count, sizeof(Sorted), compare_sorted);
}

static size_t
imbalance(size_t cut, size_t count)
{
	return 2 * cut > count ? 2 * cut - count : count - 2 * cut;
}

static bool
is_better(const Split *a, const Split *b, size_t count)
{
	if (b->side < 0 || a->overlap != b->overlap)
		return b->side < 0 || a->overlap < b->overlap;
	return imbalance(a->cut, count) < imbalance(b->cut, count);
}

/* The cut of least overlap by one side, that leaves at least fewest in each half. */
static Split
best_cut(Splitter *splitter, int side, size_t fewest)
{
	XtRecords children = splitter->children;
	int naxes = children.shape->naxes;
	size_t box_words = (size_t) 2 * naxes;
	uint64_t head[XT_MAX_CHILD_WORDS];
	Split best = {.side = -1};
	double margins = 0;

	sort_by_side(splitter, side);
	for (size_t i = children.count; i-- > 0;)
	{
		uint64_t *tail = splitter->tails + i * box_words;

		memcpy(tail, xt_record_at(children, splitter->order[i].position),
			   box_words * sizeof(uint64_t));
		if (i + 1 < children.count)
			xt_box_extend(tail, tail + box_words, naxes);
	}
	memcpy(head, xt_record_at(children, splitter->order[0].position),
		   box_words * sizeof(uint64_t));
	for (size_t cut = 1; cut + fewest <= children.count; cut++)
	{
		const uint64_t *tail = splitter->tails + cut * box_words;

		if (cut >= fewest)
		{
			Split split = {side, cut, xt_box_overlap(splitter->scale, head, tail), 0};

			margins += xt_box_margin(splitter->scale, head) +
					   xt_box_margin(splitter->scale, tail);
			if (is_better(&split, &best, children.count))
				best = split;
		}
		xt_box_extend(head, xt_record_at(children, splitter->order[cut].position), naxes);
	}
	best.margins = margins;
	return best;
}

static Split
best_along(Splitter *splitter, int axis, size_t fewest)
{
	Split by_low = best_cut(splitter, 2 * axis, fewest);
	Split by_high = best_cut(splitter, 2 * axis + 1, fewest);
	Split best =
		is_better(&by_high, &by_low, splitter->children.count) ? by_high : by_low;

	best.margins = by_low.margins + by_high.margins;
	return best;
}

/* Along the axis whose cuts give the least margins, the cut of least overlap. */
static XtStatus
rstar_split(Splitter *splitter, XtPlatform *platform, Split *best)
{
	best->side = -1;
	for (int axis = 0; axis < splitter->children.shape->naxes; axis++)
	{
		Split split =
			best_along(splitter, axis, splitter->children.count * RSTAR_FILL / 100);

		if (best->side < 0 || split.margins < best->margins)
			*best = split;
		XT_TRY(platform->check_cancel(platform));
	}
	return XT_OK;
}

static Split
overlap_minimal_split(Splitter *splitter)
{
	XtRecords children = splitter->children;
	uint64_t shared = UINT64_MAX;
	Split best = {.side = -1};

	for (size_t i = 0; i < children.count; i++)
		shared &= xt_child_history(children.shape, xt_record_at(children, i));
	for (int axis = 0; axis < children.shape->naxes; axis++)
	{
		Split split;

		if (!(shared & xt_axis_history(axis)))
			continue;
		split = best_along(splitter, axis, 1);
		if (is_better(&split, &best, children.count))
			best = split;
	}
	if (XT_MIN(best.cut, children.count - best.cut) * 100 < children.count * MINIMAL_FILL)
		best.side = -1;
	return best;
}

/* Put the children in a split's order.  The memory of the tails holds the copy. */
static void
apply_split(Splitter *splitter, const Split *split)
{
	XtRecords children = splitter->children;
	size_t record_size = children.stride * sizeof(uint64_t);

	sort_by_side(splitter, split->side);
	for (size_t i = 0; i < children.count; i++)
		memcpy(splitter->tails + i * children.stride,
			   xt_record_at(children, splitter->order[i].position), record_size);
	memcpy(children.words, splitter->tails, children.count * record_size);
}

/* Decide how to split, if at all, and order the children for it. */
static XtStatus
choose_split(XtWriter *writer, XtRecords children, Split *split)
{
	XtBytes room = {0};
	Splitter splitter = {.scale = &writer->scale, .children = children};
	XtStatus status;

	XT_TRY(xt_bytes_reserve(writer->platform, &room,
							children.count *
								(sizeof(Sorted) + children.stride * sizeof(uint64_t))));
	splitter.order = (Sorted *) room.data;
	splitter.tails = (uint64_t *) (splitter.order + children.count);
	status = rstar_split(&splitter, writer->platform, split);
	if (status == XT_OK && split->overlap > writer->tuning.max_overlap)
	{
		Split minimal = overlap_minimal_split(&splitter);

		if (minimal.side >= 0 || children.count <= XT_SUPERNODE_CAPACITY)
			*split = minimal;
	}
	if (status == XT_OK && split->side >= 0)
		apply_split(&splitter, split);
	xt_bytes_free(writer->platform, &room);
	return status;
}

XtStatus
xt_split_directory(XtWriter *writer, XtRecords children, int level, size_t capacity,
				   bool grown, XtBatch *parents)
{
	size_t first = parents->count;
	Split split = {.side = -1};

	assert(children.children && parents->children);
	assert(capacity <= XT_SUPERNODE_CAPACITY);
	if (children.count > capacity)
	{
		XT_TRY(choose_split(writer, children, &split));
		grown = true;
	}
	if (split.side < 0)
	{
		XT_TRY(xt_batch_reserve(parents, 1));
		XT_TRY(xt_writer_put_directory(writer, children, level, grown,
									   xt_batch_at(parents, first)));
		xt_batch_set_count(parents, first + 1);
		return XT_OK;
	}
	assert(split.cut > 0 && split.cut < children.count);
	XT_TRY(xt_split_directory(writer, xt_records_slice(children, 0, split.cut), level,
							  XT_DIRECTORY_CAPACITY, false, parents));
	XT_TRY(xt_split_directory(
		writer, xt_records_slice(children, split.cut, children.count - split.cut), level,
		XT_DIRECTORY_CAPACITY, false, parents));
	xt_add_history(
		xt_records_slice(xt_batch_records(parents), first, parents->count - first),
		xt_axis_history(split.side / 2));
	return XT_OK;
}
