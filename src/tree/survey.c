/*
 * survey.c
 *	  Estimating how much of a tree a search on some of its axes reads.
 *
 * A probe follows one path from the root, and multiplies the numbers of children that
 * a search would enter along it.  On average that is the number of leaves it would read
 * (Knuth, "Estimating the efficiency of backtrack programs", 1975).
 */
#include "tree/survey.h"

#define PROBES 12

typedef struct Probe
{
	const XtTree *tree;
	int first_axis;
	int naxes;
	uint64_t random;
	uint64_t place[XT_MAX_AXES]; /* a coordinate for each of those axes */
} Probe;

static int
random_below(Probe *probe, int limit)
{
	probe->random = probe->random * UINT64_C(6364136223846793005) + 1;
	return (int) ((probe->random >> 32) * limit >> 32);
}

/* Take the low corner of some entry, which may be dead. */
static XtStatus
choose_place(Probe *probe)
{
	XtNodeId id = probe->tree->root.id;

	for (int level = xt_tree_root_level(probe->tree); level >= 0; level--)
	{
		XtNodeRef ref;
		XtItem item;
		uint64_t high;

		XT_TRY(xt_tree_read(probe->tree, id, level, &ref));
		item = xt_node_item(ref.node, random_below(probe, ref.node->count));
		id = xt_item_ref(ref.node, item);
		for (int i = 0; i < probe->naxes; i++)
			xt_item_sides(&ref.node->axes[probe->first_axis + i], item, &probe->place[i],
						  &high);
		XT_TRY(xt_tree_readable(probe->tree));
	}
	return XT_OK;
}

static bool
straddles(const Probe *probe, const XtNode *node, XtItem child)
{
	bool wider = false;

	for (int i = 0; i < probe->naxes; i++)
	{
		uint64_t low;
		uint64_t high;

		xt_item_sides(&node->axes[probe->first_axis + i], child, &low, &high);
		if (probe->place[i] < low || probe->place[i] > high)
			return false;
		wider |= low < high;
	}
	return wider;
}

static XtStatus
estimate_leaves(Probe *probe, double *leaves)
{
	XtNodeId id = probe->tree->root.id;

	*leaves = 1;
	for (int level = xt_tree_root_level(probe->tree); level > 0 && *leaves > 0; level--)
	{
		XtNodeRef ref;
		int entered = 0;

		XT_TRY(xt_tree_read(probe->tree, id, level, &ref));
		for (int position = 0; position < ref.node->count; position++)
		{
			XtItem child = xt_node_item(ref.node, position);

			/* In the end each child that is entered is as likely to be the chosen one. */
			if (straddles(probe, ref.node, child) && random_below(probe, ++entered) == 0)
				id = xt_item_ref(ref.node, child);
		}
		XT_TRY(xt_tree_readable(probe->tree));
		*leaves *= entered;
	}
	return XT_OK;
}

XtStatus
xt_tree_survey(const XtTree *tree, int first_axis, int naxes, double *share)
{
	Probe probe = {tree, first_axis, naxes, tree->root.entries, {0}};
	double sum = 0;

	assert(tree->root.id != XT_NO_NODE && first_axis + naxes <= tree->shape->naxes);
	for (int i = 0; i < PROBES; i++)
	{
		double leaves;

		XT_TRY(choose_place(&probe));
		XT_TRY(estimate_leaves(&probe, &leaves));
		sum += leaves;
	}
	*share = XT_MIN(sum / PROBES / (double) tree->root.leaves, 1);
	return XT_OK;
}
