/*
 * nearest.c
 *	  Best-first search for nearest neighbours, over several trees at once.
 *
 * The kernels rank 32 group boxes or 32 entries in one call, and few of those
 * are ever needed.  So they enter the queue as one candidate, a bundle, with the
 * bound of the nearest lane.  When the bundle comes first, that lane is taken
 * out, and the bundle stays in the queue with the bound of its next lane.
 *
 * A rank lies a little below the distance.  So if many entries tie, all would have
 * to be measured before one could be returned.  Once measured entries pile up, or
 * children keep coming with one bound, each candidate's bound is tightened before it
 * is opened: by the caller's exact bound for its node's box or, if its entries are
 * all alike, by measuring one of them.
 */
#include "tree/nearest.h"

#include <assert.h>
#include <float.h>
#include <math.h>

#include "tree/filter.h"

#define CANCEL_INTERVAL 256
#define NO_BUNDLE UINT32_MAX

/* So many measured entries seldom wait at once, unless they tie. */
#define WAITING_TIES 8

/* Nor does a child's bound recur so often, unless it is zero. */
#define REPEATED_TIES 2

/* What a candidate stands for.  On a tie the earlier stage wins, for a short queue. */
typedef enum Stage
{
	STAGE_MEASURED, /* one entry with its distance */
	STAGE_ENTRIES,  /* a bundle of one group's entries or children */
	STAGE_GROUPS,   /* a bundle of a node's groups */
	STAGE_NODE,     /* a node that has not been opened */
	STAGES
} Stage;

/*
 * There is no union here, so that the compiler can keep a candidate in registers.  On the
 * stack, a copy would have to wait for the narrow stores that came just before it.
 */
typedef struct Candidate
{
	uint64_t distance;
	XtNodeId node;
	uint64_t detail; /* a measured entry's reference, or see set_bundle() */
	uint32_t pass;
	uint16_t first; /* the entry, or the first entry or group of the bundle */
	uint8_t depth;  /* level * STAGES + stage */
	bool final;     /* a measured distance is exact, or a bundle's bound is tightened */
} Candidate;

typedef struct Bundle
{
	uint32_t ranks[XT_GROUP_SIZE]; /* if unused, [0] links to the next unused one */
} Bundle;

void
xt_nearest_init(XtNearest *nearest, XtPlatform *platform, XtMeasure measure,
				void *context, bool wants_payload)
{
	*nearest = (XtNearest) {.platform = platform,
							.measure = measure,
							.context = context,
							.wants_payload = wants_payload};
}

/* Give a candidate the number of its bundle, and the least rank there. */
static inline void
set_bundle(Candidate *candidate, uint32_t bundle, uint32_t rank)
{
	candidate->detail = (uint64_t) bundle << 32 | rank;
}

static inline uint32_t
bundle_of(const Candidate *candidate)
{
	return (uint32_t) (candidate->detail >> 32);
}

static inline int
nearest_lane(const Candidate *candidate)
{
	return (int) (candidate->detail & XT_RANK_LANE);
}

static inline bool
precedes(const Candidate *a, const Candidate *b)
{
	return (a->distance < b->distance) |
		   ((a->distance == b->distance) & (a->depth < b->depth));
}

static inline void
raise_bound(Candidate *candidate, uint64_t bound)
{
	candidate->distance = XT_MAX(candidate->distance, bound);
}

XT_INLINE XtStatus
enqueue(XtNearest *nearest, const Candidate *candidate)
{
	size_t hole = nearest->queue.size / sizeof(Candidate);
	Candidate *heap;

	XT_TRY(xt_bytes_reserve(nearest->platform, &nearest->queue, sizeof(Candidate)));
	heap = (Candidate *) nearest->queue.data;
	nearest->queue.size += sizeof(Candidate);
	for (; hole > 0 && precedes(candidate, &heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
		heap[hole] = heap[(hole - 1) / 2];
	heap[hole] = *candidate;
	return XT_OK;
}

XT_INLINE void
replace_first(XtNearest *nearest, Candidate candidate)
{
	Candidate *heap = (Candidate *) nearest->queue.data;
	size_t count = nearest->queue.size / sizeof(Candidate);
	size_t hole = 0;

	for (size_t child = 1; child < count; child = 2 * hole + 1)
	{
		child += child + 1 < count && precedes(&heap[child + 1], &heap[child]);
		if (!precedes(&heap[child], &candidate))
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = candidate;
}

static inline void
remove_first(XtNearest *nearest)
{
	assert(nearest->queue.size >= sizeof(Candidate));
	nearest->queue.size -= sizeof(Candidate);
	replace_first(nearest, *(Candidate *) xt_bytes_end(&nearest->queue));
}

static inline uint32_t *
bundle_ranks(const XtNearest *nearest, uint32_t bundle)
{
	assert(bundle < nearest->bundles.size / sizeof(Bundle));
	return ((Bundle *) nearest->bundles.data)[bundle].ranks;
}

static inline XtStatus
new_bundle(XtNearest *nearest, uint32_t *bundle)
{
	if (nearest->free_bundle != NO_BUNDLE)
	{
		*bundle = nearest->free_bundle;
		nearest->free_bundle = bundle_ranks(nearest, *bundle)[0];
		return XT_OK;
	}
	XT_TRY(xt_bytes_reserve(nearest->platform, &nearest->bundles, sizeof(Bundle)));
	*bundle = nearest->bundles.size / sizeof(Bundle);
	nearest->bundles.size += sizeof(Bundle);
	return XT_OK;
}

/* The lower bound on distance that a rank gives, allowing for float32 rounding. */
static inline uint64_t
rank_distance(const XtPass *pass, uint32_t rank)
{
	const XtTarget *target = pass->target;
	double value;

	if (target == NULL)
		return pass->least;
	value = xt_coordinate_float(rank & ~XT_RANK_LANE);
	if (target->metric >= XT_METRIC_RISING)
		value = value > -FLT_MAX ? value : -INFINITY;
	else
	{
		value = XT_MIN(value, FLT_MAX) * (1 - (target->naxes + 4) * (double) FLT_EPSILON);

		/* Tiny squares underflow, so that no relative allowance covers them. */
		if (target->metric == XT_METRIC_EUCLID)
			value = value > 0x1p-100 ? sqrt(value) : 0;
	}
	value = value * target->factor - target->slack;
	if (target->metric == XT_METRIC_NONE || !(value > target->least))
		value = target->least;
	return xt_double_coordinate(XT_MIN(value, target->most));
}

/*
 * The terms for a node's group boxes, or else for its entries.  An axis
 * without codes adds the same to every lane, and goes into *start.
 */
static inline int
prepare_terms(const XtTarget *target, const XtNode *node, bool boxes, XtTerm *terms,
			  float *start)
{
	uint32_t box_stride = xt_node_box_stride(node);
	int nterms = 0;

	*start = 0;
	if (target == NULL || target->metric == XT_METRIC_NONE)
		return 0;
	assert(target->first_axis >= 0 && target->first_axis + target->naxes <= node->naxes);
	for (int i = 0; i < target->naxes; i++)
	{
		int axis_number = target->first_axis + i;
		const XtNodeAxis *axis = &node->axes[axis_number];
		XtTerm *term = &terms[nterms];

		if (axis->mode == XT_MODE_CONSTANT || axis->kind != XT_AXIS_SPAN)
		{
			*start = xt_metric_add(
				target->metric, *start, xt_coordinate_float(axis->base),
				xt_coordinate_float(axis->top), target->low[i], target->high[i]);
			continue;
		}
		*term = (XtTerm) {.low_offset = axis->column * XT_COLUMN_BYTES,
						  .high_offset = axis->column * XT_COLUMN_BYTES,
						  .base = axis->base,
						  .range = axis->top - axis->base,
						  .shift = axis->shift,
						  .margin = (1U << axis->shift) - 1,
						  .low = target->low[i],
						  .high = target->high[i]};
		if (boxes)
		{
			term->low_offset = 2 * axis_number * box_stride;
			term->high_offset = term->low_offset + box_stride;
		}
		else if (axis->mode == XT_MODE_FULL)
			term->high_offset += XT_COLUMN_BYTES;
		else
			term->margin += (1U << axis->high_bits) - 1;
		nterms++;
	}
	return nterms;
}

/*
 * Rank some lanes into a new bundle, and queue the candidate, perhaps with a higher
 * bound.
 */
XT_INLINE XtStatus
enqueue_bundle(XtNearest *nearest, Candidate candidate, const XtNode *node,
			   const uint8_t *codes, uint32_t lanes)
{
	const XtPass *pass = &nearest->passes[candidate.pass];
	XtTerm terms[XT_MAX_KEY_AXES];
	uint32_t bundle;
	uint32_t rank;
	float start;
	int nterms;

	if (lanes == 0)
		return XT_OK;
	nterms = prepare_terms(pass->target, node, candidate.depth % STAGES == STAGE_GROUPS,
						   terms, &start);
	XT_TRY(new_bundle(nearest, &bundle));
	rank = xt_kernels->rank(codes, terms, nterms,
							pass->target != NULL ? pass->target->metric : XT_METRIC_NONE,
							start, lanes, bundle_ranks(nearest, bundle));
	set_bundle(&candidate, bundle, rank);
	candidate.final = false;
	raise_bound(&candidate, rank_distance(pass, rank));
	return enqueue(nearest, &candidate);
}

static inline bool
prepare_filter(XtFilter *filter, const XtPass *pass, const XtNode *node)
{
	return xt_filter_prepare(filter, node, pass->ranges, pass->ranges ? node->naxes : 0);
}

static XtStatus
open_node(XtNearest *nearest, uint32_t pass_number, XtNodeId id, int level,
		  uint64_t bound)
{
	const XtPass *pass = &nearest->passes[pass_number];
	Candidate groups = {.distance = bound,
						.node = id,
						.pass = pass_number,
						.depth = level * STAGES + STAGE_GROUPS};
	uint32_t left =
		level == 0 ? xt_mask_look_up(&nearest->mask, pass->tree, id) : UINT32_MAX;
	XtFilter filter;
	XtNodeRef ref;

	if (left == 0)
		return XT_OK;
	nearest->visits++;
	XT_TRY(xt_tree_read(pass->tree, id, level, &ref));
	if (!prepare_filter(&filter, pass, ref.node))
		return XT_OK;
	for (int first = 0; first < xt_node_groups(ref.node); first += XT_GROUP_SIZE)
	{
		groups.first = first;
		XT_TRY(enqueue_bundle(nearest, groups, ref.node, xt_node_boxes(ref.node, first),
							  xt_filter_groups(&filter, ref.node, first) & left));
	}
	return XT_OK;
}

/* The lanes of a group that hold matches, or in a directory node may lead to some. */
static inline uint32_t
matching_lanes(XtNearest *nearest, const XtPass *pass, XtNodeId id, XtNodeRef ref,
			   int group)
{
	const uint8_t *codes = xt_node_group(ref.node, group);
	XtFilter filter;
	uint32_t lanes;

	if (!prepare_filter(&filter, pass, ref.node))
		return 0;
	if (ref.node->level == 0)
	{
		(void) xt_mask_look_up(&nearest->mask, pass->tree, id);
		ref.tombstones = xt_mask_apply(&nearest->mask, ref.tombstones);
	}
	lanes = xt_filter_entries(&filter, ref.node, ref.tombstones, group, codes);
	for (uint32_t left = filter.naxes > 0 && ref.node->level == 0 ? lanes : 0; left != 0;)
	{
		int lane = xt_take_lane(&left);

		if (!xt_filter_confirms(&filter, ref.node, pass->ranges,
								xt_group_item(ref.node, codes, lane)))
			lanes &= ~(1U << lane);
	}
	return lanes;
}

XT_INLINE XtStatus
open_group(XtNearest *nearest, Candidate candidate, XtNodeRef ref, int group)
{
	const uint8_t *codes = xt_node_group(ref.node, group);

	xt_prefetch_group(codes, xt_node_group_bytes(ref.node));
	if (nearest->wants_payload && ref.node->payload_size > 0)
		xt_prefetch_group(xt_node_payload_place(ref.node, group * XT_GROUP_SIZE),
						  (size_t) ref.node->payload_size * XT_GROUP_SIZE);
	candidate.first = group * XT_GROUP_SIZE;
	candidate.depth = ref.node->level * STAGES + STAGE_ENTRIES;
	return enqueue_bundle(nearest, candidate, ref.node, codes,
						  matching_lanes(nearest, &nearest->passes[candidate.pass],
										 candidate.node, ref, group));
}

/* This may read another object, so the node is gone afterwards. */
XT_INLINE XtStatus
measure_entry(XtNearest *nearest, const Candidate *from, const XtNode *node, int position,
			  XtNeighbour *neighbour)
{
	uint64_t words[XT_MAX_ENTRY_WORDS];
	XtPayload payload;

	xt_item_entry(node, xt_node_item(node, position), words);
	*neighbour = (XtNeighbour) {.pass = (int) from->pass,
								.leaf = from->node,
								.position = position,
								.ref = words[node->naxes],
								.distance = from->distance};
	if (nearest->wants_payload)
	{
		payload = xt_node_payload(node, position, &words[node->naxes + 1]);
		XT_TRY(xt_tree_fetch_payload(nearest->passes[from->pass].tree, &payload));
	}
	nearest->measure(nearest->context, words, nearest->wants_payload ? &payload : NULL,
					 neighbour);
	return XT_OK;
}

static inline bool
comes_first(const XtNearest *nearest, uint64_t distance)
{
	return nearest->queue.size == 0 ||
		   distance <= ((Candidate *) nearest->queue.data)->distance;
}

/* Measure an entry.  Give it out if no candidate can be nearer; else queue it. */
XT_INLINE XtStatus
take_entry(XtNearest *nearest, const Candidate *from, const XtNode *node, int position,
		   XtNeighbour *neighbour, bool *found)
{
	XT_TRY(measure_entry(nearest, from, node, position, neighbour));
	*found = comes_first(nearest, neighbour->distance);
	if (*found)
		return XT_OK;
	nearest->waiting++;
	return enqueue(nearest, &(Candidate) {.distance = neighbour->distance,
										  .node = from->node,
										  .detail = neighbour->ref,
										  .pass = from->pass,
										  .first = position,
										  .depth = STAGE_MEASURED,
										  .final = neighbour->exact});
}

/* Take the nearest lane out of the bundle that is first in the queue. */
static inline int
take_from_bundle(XtNearest *nearest, Candidate candidate)
{
	uint32_t *ranks = bundle_ranks(nearest, bundle_of(&candidate));
	int lane = nearest_lane(&candidate);
	uint32_t rank;

	assert(ranks[lane] == (uint32_t) candidate.detail);
	ranks[lane] = XT_RANK_NONE;
	rank = xt_kernels->least_rank(ranks);
	if (rank == XT_RANK_NONE)
	{
		ranks[0] = nearest->free_bundle;
		nearest->free_bundle = bundle_of(&candidate);
		remove_first(nearest);
	}
	else
	{
		set_bundle(&candidate, bundle_of(&candidate), rank);
		raise_bound(&candidate, rank_distance(&nearest->passes[candidate.pass], rank));
		replace_first(nearest, candidate);
	}
	return candidate.first + lane;
}

static inline bool
suspects_ties(const XtNearest *nearest, const Candidate *candidate)
{
	bool signs = (nearest->waiting >= WAITING_TIES) | (nearest->repeats >= REPEATED_TIES);

	return __builtin_expect(signs, 0) && nearest->ties.naxes > 0 &&
		   nearest->passes[candidate->pass].target != NULL;
}

/* If the items under a bundle are alike, raise its bound to that of one of them. */
static XtStatus
measure_alike(XtNearest *nearest, Candidate *bundle, XtNodeRef ref)
{
	int position = bundle->first + nearest_lane(bundle);
	int end = ref.node->count;
	XtNeighbour neighbour;

	if (bundle->depth % STAGES == STAGE_ENTRIES)
		end = XT_MIN(end, bundle->first + XT_GROUP_SIZE);
	if (!xt_ties_alike(&nearest->ties, ref.node, bundle->first, end))
		return XT_OK;
	if (ref.node->level > 0)
	{
		XtItem child = xt_node_item(ref.node, bundle->first);

		raise_bound(bundle, xt_ties_bound(&nearest->ties, ref.node, &child));
		return XT_OK;
	}

	/* The measure may call an operator, so it must be given an entry that matches. */
	if (bundle->depth == STAGE_GROUPS)
	{
		uint32_t lanes = matching_lanes(nearest, &nearest->passes[bundle->pass],
										bundle->node, ref, position);

		if (lanes == 0)
			return XT_OK;
		position = position * XT_GROUP_SIZE + xt_take_lane(&lanes);
	}
	XT_TRY(measure_entry(nearest, bundle, ref.node, position, &neighbour));
	raise_bound(bundle, neighbour.distance);
	return XT_OK;
}

/* Tighten the bound of the bundle that is first in the queue. */
static __attribute__((noinline)) XtStatus
tighten(XtNearest *nearest)
{
	Candidate bundle = *(Candidate *) nearest->queue.data;
	int level = bundle.depth / STAGES;
	XtNodeRef ref;

	XT_TRY(xt_tree_read(nearest->passes[bundle.pass].tree, bundle.node, level, &ref));
	raise_bound(&bundle, xt_ties_bound(&nearest->ties, ref.node, NULL));
	if (level == 0 || bundle.depth % STAGES == STAGE_ENTRIES)
		XT_TRY(measure_alike(nearest, &bundle, ref));
	bundle.final = true;
	replace_first(nearest, bundle);
	return XT_OK;
}

static inline XtStatus
take_child(XtNearest *nearest, Candidate child, const XtNode *node, int position)
{
	XtItem item = xt_node_item(node, position);
	int level = node->level - 1;

	child.node = xt_item_ref(node, item);
	nearest->repeats += child.distance == nearest->child_bound;
	if (child.distance != xt_double_coordinate(0))
		nearest->child_bound = child.distance;
	if (suspects_ties(nearest, &child))
	{
		raise_bound(&child, xt_ties_bound(&nearest->ties, node, &item));
		child.depth = level * STAGES + STAGE_NODE;
		return enqueue(nearest, &child);
	}
	xt_tree_prefetch(nearest->passes[child.pass].tree, child.node);
	return open_node(nearest, child.pass, child.node, level, child.distance);
}

static inline XtStatus
step(XtNearest *nearest, XtNeighbour *neighbour, bool *found)
{
	Candidate first = *(Candidate *) nearest->queue.data;
	const XtTree *tree = nearest->passes[first.pass].tree;
	int level = first.depth / STAGES;
	XtNodeRef ref;
	int position;

	if (first.depth == STAGE_MEASURED)
	{
		remove_first(nearest);
		nearest->waiting--;
		*neighbour = (XtNeighbour) {(int) first.pass, first.node,     first.first,
									first.detail,     first.distance, first.final};
		*found = true;
		return XT_OK;
	}
	if (first.depth % STAGES == STAGE_NODE)
	{
		remove_first(nearest);
		return open_node(nearest, first.pass, first.node, level, first.distance);
	}
	if (suspects_ties(nearest, &first) && !first.final)
		return tighten(nearest);
	position = take_from_bundle(nearest, first);
	XT_TRY(xt_tree_read(tree, first.node, level, &ref));
	if (first.depth % STAGES == STAGE_GROUPS)
		return open_group(nearest, first, ref, position);
	if (level == 0)
		return take_entry(nearest, &first, ref.node, position, neighbour, found);
	return take_child(nearest, first, ref.node, position);
}

XtStatus
xt_nearest_start(XtNearest *nearest, const XtPass *passes, int npasses)
{
	nearest->passes = passes;
	nearest->queue.size = 0;
	nearest->bundles.size = 0;
	nearest->free_bundle = NO_BUNDLE;
	nearest->waiting = nearest->repeats = nearest->child_bound = 0;
	for (int i = 0; i < npasses; i++)
	{
		const XtTree *tree = passes[i].tree;
		Candidate root = {.distance = passes[i].target ? 0 : passes[i].least,
						  .node = tree->root.id,
						  .pass = i,
						  .depth = xt_tree_root_level(tree) * STAGES + STAGE_NODE};

		if (root.node == XT_NO_NODE ||
			(passes[i].ranges &&
			 xt_ranges_are_void(passes[i].ranges, tree->shape->naxes)))
			continue;
		XT_TRY(enqueue(nearest, &root));
	}
	return XT_OK;
}

XtStatus
xt_nearest_next(XtNearest *nearest, XtNeighbour *neighbour, bool *found)
{
	*found = false;
	while (!*found && nearest->queue.size > 0)
	{
		const XtTree *tree;

		if (++nearest->steps % CANCEL_INTERVAL == 0)
			XT_TRY(nearest->platform->check_cancel(nearest->platform));
		tree = nearest->passes[((Candidate *) nearest->queue.data)->pass].tree;
		XT_TRY(step(nearest, neighbour, found));
		XT_TRY(xt_tree_readable(tree));
	}
	return XT_OK;
}

/* The coordinate of a float32 next to a value, within the finite range. */
static uint64_t
coordinate_near(double value)
{
	return xt_float_coordinate((float) XT_MAX(XT_MIN(value, FLT_MAX), -FLT_MAX));
}

void
xt_target_narrow(const XtTarget *target, double distance, XtRange *ranges)
{
	/* A metric that is tiny beside the slack is lost when that is subtracted. */
	double metric = (distance + target->slack * (1 + FLT_EPSILON)) / target->factor;
	bool one_sided = target->metric >= XT_METRIC_RISING;

	if (target->metric == XT_METRIC_NONE || !(distance < target->most))
		return;

	/* No gap exceeds the metric.  This and the steps below allow for rounding. */
	metric = one_sided ? metric : XT_MAX(metric, 0) * (1 + FLT_EPSILON);
	for (int i = 0; i < target->naxes; i++)
	{
		XtRange *range = &ranges[target->first_axis + i];
		double start_by = one_sided ? metric : target->high[i] + metric;
		double end_from = one_sided ? -metric : target->low[i] - metric;

		if (target->metric != XT_METRIC_FALLING)
			range->low_max = XT_MIN(range->low_max, coordinate_near(start_by) + 1);
		if (target->metric != XT_METRIC_RISING)
			range->high_min = XT_MAX(range->high_min, coordinate_near(end_from) - 1);
	}
}
