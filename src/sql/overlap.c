/*
 * overlap.c
 *	  Measures how much the boxes in a tree's directory overlap.
 *
 * Volumes would say nothing of boxes that are flat on one axis or endless on
 * another.  Whether a search for a node's centre must also enter a sibling has
 * a meaning for any axes, and is what overlap costs.
 */
#include "postgres.h"

#include "sql/overlap.h"

/* Children tried in each node; trying all would take the square of its size. */
#define SAMPLES_PER_NODE 64

typedef struct Tally
{
	const XtTree *tree;
	XtBatch children;  /* of the node in hand */
	double nodes;      /* children of all directory nodes so far */
	double overlapped; /* how many of them, going by the samples */
} Tally;

static uint64
centre_of(XtAxisKind kind, uint64 low, uint64 high)
{
	uint64 centre = low + (high - low) / 2;

	if (kind == XT_AXIS_SPAN)
		centre = xt_float_coordinate(xt_coordinate_float((uint32) low) / 2 +
									 xt_coordinate_float((uint32) high) / 2);
	else if (kind == XT_AXIS_DOUBLE)
		centre = xt_double_coordinate(xt_coordinate_double(low) / 2 +
									  xt_coordinate_double(high) / 2);

	/* Infinite sides have no middle. */
	return Min(Max(centre, low), high);
}

static bool
contains(XtRecords children, const uint64 *child, const uint64 *point)
{
	for (int axis = 0; axis < children.shape->naxes; axis++)
	{
		if (point[axis] < xt_record_low(children, child, axis) ||
			point[axis] > xt_record_high(children, child, axis))
			return false;
	}
	return true;
}

static bool
centre_is_in_sibling(XtRecords children, size_t position)
{
	const uint64 *child = xt_record_at(children, position);
	uint64 centre[XT_MAX_AXES];

	for (int axis = 0; axis < children.shape->naxes; axis++)
		centre[axis] =
			centre_of(children.shape->kind[axis], xt_record_low(children, child, axis),
					  xt_record_high(children, child, axis));
	for (size_t i = 0; i < children.count; i++)
	{
		if (i != position && contains(children, xt_record_at(children, i), centre))
			return true;
	}
	return false;
}

static XtStatus
tally_node(void *context, XtNodeId id, int level)
{
	Tally *tally = context;
	XtRecords children;
	size_t samples;
	size_t hits = 0;

	xt_batch_clear(&tally->children);
	XT_TRY(xt_tree_decode(tally->tree, id, level, &tally->children));
	children = xt_batch_records(&tally->children);
	samples = Min(children.count, SAMPLES_PER_NODE);
	for (size_t i = 0; i < samples; i++)
		hits += centre_is_in_sibling(children, i * children.count / samples);
	tally->nodes += (double) children.count;
	if (hits > 0)
		tally->overlapped += (double) (hits * children.count) / (double) samples;
	return XT_OK;
}

XtStatus
xt_measure_overlap(const XtTree *tree, XtPlatform *platform, double *overlap)
{
	Tally tally = {.tree = tree, .children = xt_batch_of_children(platform, tree->shape)};
	XtStatus status = XT_OK;

	if (tree->root.height > 1)
		status = xt_tree_walk(tree, platform, 1, tally_node, &tally);
	xt_batch_free(&tally.children);
	*overlap = tally.nodes > 0 ? tally.overlapped / tally.nodes : 0;
	return status;
}
