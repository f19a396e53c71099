/*
 * node_fuzz.c
 *	  Fuzzes the node reader: whatever xt_node_check() accepts must be safe to
 *	  search, to order by distance, to decode, and to take points from.
 *
 * The input is a query followed by a node.  This file stands in for the store,
 * so no checksum is in the way, and the node has not a byte to spare.
 */
#include <string.h>

#include "fuzzer.h"
#include "support/destructors.h"
#include "support/disk.h"
#include "support/random.h"
#include "tree/kernels.h"
#include "tree/nearest.h"
#include "tree/ordinates.h"
#include "tree/search.h"

#define ROOT_ID 1
#define MAX_NEIGHBOURS 300

typedef struct Query
{
	uint8_t simd;
	uint8_t metric;
	uint8_t other_kinds; /* the index has span axes, whatever the node says */
	uint8_t has_tombstones;
	uint32_t seed; /* of the ranges, the target and the tombstones */
} Query;

static XtObject root;
static unsigned checksum; /* keeps reads from being optimized away */

XtStatus
xt_view_read(XtView *view, XtNodeId id, XtObject *object)
{
	if (id != ROOT_ID)
		return xt_fail(XT_CORRUPT, 0, "no such object");
	*object = root;
	return XT_OK;
}

XtStatus
xt_view_read_copy(XtView *view, XtNodeId id, XtCopies *copies, XtObject *object)
{
	return xt_view_read(view, id, object);
}

XtStatus
xt_view_find_unreadable(XtView *view)
{
	return XT_OK;
}

void
xt_view_prefetch(const XtView *view, XtNodeId id)
{
}

/* A point with an ordinate on each of a node's first axes, and one more without. */
static XtOrdinates
ordinates_of(int naxes)
{
	XtOrdinates ordinates = {.count = XT_MIN(naxes + naxes % 2, XT_MAX_ORDINATES)};

	for (int i = 0; i < ordinates.count; i++)
		ordinates.axis[i] = i < naxes ? i : XT_NO_SPAN;
	return ordinates;
}

static void
touch_payload(const uint64_t *words, const XtPayload *payload)
{
	XtOrdinates ordinates = ordinates_of(((const XtNode *) root.data)->naxes);
	double room[XT_MAX_ORDINATES];
	const char *plain;
	size_t size;

	if (payload == NULL || payload->size == 0)
		return;
	checksum += payload->data[0] + payload->data[payload->size - 1];
	size = payload->size;
	plain = xt_ordinates_restore(&ordinates, words, (const char *) payload->data, &size,
								 room);
	if (plain != NULL && size > 0)
		checksum += plain[0] + plain[size - 1];
}

static void
measure(void *context, const uint64_t *words, const XtPayload *payload,
		XtNeighbour *neighbour)
{
	touch_payload(words, payload);
	neighbour->exact = true;
}

/* A coordinate within a node's extent. */
static uint64_t
pick_coordinate(const XtNodeAxis *axis, uint64_t *random)
{
	uint64_t width = axis->top - axis->base;

	return axis->base + random_next(random) % (width + (width < UINT64_MAX));
}

static void
read_together(const XtTree *tree, const XtSearch *state)
{
	static uint64_t words[XT_GROUP_SIZE * XT_MAX_ENTRY_WORDS];
	size_t stride = (size_t) tree->shape->naxes + 1;
	int count = XT_MIN(state->nhits, XT_GROUP_SIZE);
	XtPayload payloads[XT_GROUP_SIZE];
	uint8_t positions[XT_GROUP_SIZE];

	for (int i = 0; i < count; i++)
		positions[i] = xt_hit_position(state->hits[i]);
	if (xt_tree_read_entries(tree, state->leaf, positions, count, words, payloads) ==
		XT_OK)
		for (int i = 0; i < count; i++)
			touch_payload(words + i * stride, &payloads[i]);
}

static void
search(XtPlatform *platform, const XtTree *tree, const XtRange *ranges)
{
	uint64_t words[XT_MAX_ENTRY_WORDS];
	XtPayload payload;
	XtSearch state;

	xt_search_init(&state, platform);
	if (xt_search_start(&state, tree, ranges) == XT_OK)
		while (xt_search_next(&state) == XT_OK && state.nhits > 0)
		{
			xt_search_sort_hits(&state);
			read_together(tree, &state);
			for (int i = 0; i < state.nhits; i++)
				if (xt_tree_read_entry(tree, state.leaf, xt_hit_position(state.hits[i]),
									   words, &payload) == XT_OK)
					touch_payload(words, &payload);
		}
	search_free(&state);
}

static void
order(XtPlatform *platform, const XtTree *tree, const XtRange *ranges, XtMetric metric,
	  uint64_t *random)
{
	XtTarget target = {.metric = metric, .factor = 1, .least = -1e300, .most = 1e300};
	XtPass pass = {tree, random_one_in(random, 2) ? ranges : NULL, &target, 0};
	int most_axes = metric >= XT_METRIC_RISING ? 1 : XT_MAX_KEY_AXES;
	XtNeighbour neighbour;
	XtNearest state;
	bool found = true;

	while (target.naxes < XT_MIN(tree->shape->naxes, most_axes) &&
		   tree->shape->kind[target.naxes] == XT_AXIS_SPAN)
	{
		target.low[target.naxes] = target.high[target.naxes] =
			(float) random_below(random, 1000);
		target.naxes++;
	}
	if (target.naxes == 0)
		target.metric = XT_METRIC_NONE;

	xt_nearest_init(&state, platform, measure, NULL, true);
	if (xt_nearest_start(&state, &pass, 1) == XT_OK)
		for (int i = 0; i < MAX_NEIGHBOURS && found; i++)
			if (xt_nearest_next(&state, &neighbour, &found) != XT_OK)
				break;
	nearest_free(&state);
}

static void
exercise(XtPlatform *platform, const XtNode *node, Query query)
{
	static XtRange ranges[XT_MAX_AXES];
	XtShape shape = {.naxes = node->naxes, .has_payload = true};
	XtTree tree = {.shape = &shape,
				   .view = (XtView *) &root,
				   .root = {.id = ROOT_ID, .height = node->level + 1U}};
	uint64_t random = query.seed;
	XtBatch batch;

	for (int i = 0; i < node->naxes; i++)
	{
		shape.kind[i] = query.other_kinds & 1 ? XT_AXIS_SPAN : node->axes[i].kind;
		ranges[i] = XT_RANGE_ALL;
		if (random_one_in(&random, 2))
			ranges[i].low_max = pick_coordinate(&node->axes[i], &random);
		if (random_one_in(&random, 2))
			ranges[i].high_min = pick_coordinate(&node->axes[i], &random);
		if (random_one_in(&random, 8))
			ranges[i].low_min = pick_coordinate(&node->axes[i], &random);
		if (random_one_in(&random, 8))
			ranges[i].high_max = pick_coordinate(&node->axes[i], &random);
	}
	search(platform, &tree, ranges);
	order(platform, &tree, ranges, (XtMetric) (query.metric % (XT_METRIC_FALLING + 1)),
		  &random);

	batch = node->level == 0 ? xt_batch_of_entries(platform, &shape)
							 : xt_batch_of_children(platform, &shape);
	if (xt_tree_decode(&tree, ROOT_ID, node->level, &batch) == XT_OK)
		require(batch.count <= node->count);
	xt_batch_free(&batch);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	XtTombstones tombstones;
	const XtKernels *kernels;
	XtNode *node;
	Query query;
	Disk *disk;

	if (size < sizeof(query) + sizeof(XtNode))
		return 0;
	memcpy(&query, data, sizeof(query));
	size -= sizeof(query);
	node = malloc(size);
	require(node != NULL);
	memcpy(node, data + sizeof(query), size);
	node->size = (uint32_t) size;

	for (int i = 0; i < XT_TOMBSTONE_BITS / 32; i++)
		tombstones.words[i] = query.seed << i;
	root = (XtObject) {(const uint8_t *) node, size,
					   query.has_tombstones & 1 ? &tombstones : NULL,
					   node->level == 0 ? XT_OBJECT_LEAF : XT_OBJECT_DIRECTORY};
	kernels = xt_kernels_find((XtSimd) (query.simd % (XT_SIMD_PORTABLE + 1)));
	xt_kernels = kernels != NULL ? kernels : xt_kernels_find(XT_SIMD_PORTABLE);

	if (xt_node_check(&root) == XT_OK)
	{
		disk = disk_create(0, 0);
		exercise(&disk->platform, node, query);
		disk_destroy(disk);
	}
	free(node);
	return 0;
}

/* A payload has one of payload_sizes sizes; with 0, it is the entry's low corner. */
static void
add_random_record(XtBatch *batch, uint32_t spread, uint32_t payload_sizes,
				  uint64_t *random)
{
	const XtShape *shape = batch->shape;
	XtOrdinates ordinates = ordinates_of(shape->naxes);
	double point[XT_MAX_ORDINATES] = {0};
	uint8_t bytes[sizeof(point) + 1] = {0};
	XtPayload payload = {bytes, 4 + random_below(random, XT_MAX(payload_sizes, 1)),
						 false};
	uint64_t words[XT_MAX_CHILD_WORDS] = {0};
	uint64_t *word = words;

	for (int i = 0; i < shape->naxes; i++)
	{
		float low = (float) random_below(random, spread);
		uint64_t both = shape->kind[i] == XT_AXIS_SPAN
							? xt_span_word(low, low + (float) random_below(random, 3))
							: xt_double_coordinate(low);

		point[i] = low;
		*word++ = batch->children ? xt_word_low(shape->kind[i], both) : both;
		if (batch->children)
			*word++ = xt_word_high(shape->kind[i], both);
	}
	word[0] = random_below(random, 1 << 20);
	word[1] = 1;
	if (!batch->children)
	{
		if (payload_sizes == 0)
			payload.size =
				xt_ordinates_shorten(&ordinates, words, (const char *) point,
									 ordinates.count * sizeof(double), (char *) bytes);
		require(xt_batch_add(batch, words, &payload) == XT_OK);
		return;
	}
	require(xt_batch_reserve(batch, 1) == XT_OK);
	memcpy(xt_batch_at(batch, batch->count), words, batch->stride * sizeof(uint64_t));
	xt_batch_set_count(batch, batch->count + 1);
}

/* Write a query and a valid node, if they fit, and return the new size. */
static size_t
make_valid_input(uint8_t *data, size_t size, size_t max_size, uint64_t random)
{
	Disk *disk = disk_create(0, 0);
	XtShape shape = {.naxes = 1 + (int) random_below(&random, 4),
					 .has_payload = random_one_in(&random, 2),
					 .dense_payloads = !random_one_in(&random, 4)};
	int level = (int) random_below(&random, 2);
	XtBatch batch = level == 0 ? xt_batch_of_entries(&disk->platform, &shape)
							   : xt_batch_of_children(&disk->platform, &shape);
	XtBytes node = {0};
	uint32_t spread = 1U << random_below(&random, 20);
	uint32_t payload_sizes =
		random_below(&random, 2) * (1 + 8 * random_below(&random, 2));

	for (int i = 0; i < shape.naxes; i++)
		shape.kind[i] = random_one_in(&random, 4) ? XT_AXIS_DOUBLE : XT_AXIS_SPAN;
	for (uint32_t i = 0, count = 1 + random_below(&random, 100); i < count; i++)
		add_random_record(&batch, spread, payload_sizes, &random);
	require(xt_node_encode(&disk->platform, level == 0 ? &batch : NULL,
						   xt_batch_records(&batch), level, 0, &node) == XT_OK);
	if (sizeof(Query) + node.size <= max_size)
	{
		memcpy(data, &random, sizeof(Query));
		memcpy(data + sizeof(Query), node.data, node.size);
		size = sizeof(Query) + node.size;
	}
	xt_bytes_free(&disk->platform, &node);
	xt_batch_free(&batch);
	disk_destroy(disk);
	return size;
}

size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
	size_t head = sizeof(Query) + sizeof(XtNode) + 4 * sizeof(XtNodeAxis);

	if (size <= 1 || seed % RESTART_RATE == 0)
		return make_valid_input(data, size, max_size, seed);

	/* The layout is decided by the first bytes, so half the effort goes there. */
	if (size < head || seed % 2 == 0)
		return LLVMFuzzerMutate(data, size, max_size);
	(void) LLVMFuzzerMutate(data, head, head);
	return size;
}
