/*
 * rewrite.c
 *	  Copy-on-write descent: the directory's part in every change to a tree.
 */
#include "tree/rewrite.h"

#include <assert.h>

#include "tree/route.h"
#include "tree/split.h"

#define SCALE_SAMPLES 64

/* One directory node on the way down. */
typedef struct Descent
{
	XtBatch old;  /* its children */
	XtBatch new;  /* the children of its replacement */
	XtBytes ends; /* where each child's entries end */
	bool grown;
} Descent;

static XtStatus
visit_children(XtRewrite *rewrite, Descent *descent, int level, XtRecords entries,
			   bool *changed)
{
	XtWriter *writer = rewrite->writer;
	XtRecords old = xt_batch_records(&descent->old);
	size_t *ends = NULL;

	if (rewrite->routes)
	{
		XT_TRY(xt_bytes_reserve(writer->platform, &descent->ends,
								old.count * sizeof(size_t)));
		ends = (size_t *) descent->ends.data;
		XT_TRY(xt_route(writer->platform, &writer->scale, old, entries, ends));
	}
	for (size_t i = 0; i < old.count; i++)
	{
		const uint64_t *child = xt_record_at(old, i);
		size_t first = ends != NULL && i > 0 ? ends[i - 1] : 0;
		XtRecords routed =
			ends ? xt_records_slice(entries, first, ends[i] - first) : entries;
		size_t before = descent->new.count;
		bool replaced = false;

		if (!rewrite->routes || routed.count > 0)
		{
			XT_TRY(writer->platform->check_cancel(writer->platform));
			XT_TRY(rewrite->visit(rewrite, xt_child_id(old.shape, child), level - 1,
								  routed, &descent->new, &replaced));
		}
		if (!replaced)
			XT_TRY(
				xt_batch_add_records(&descent->new, NULL, xt_records_slice(old, i, 1)));
		else if (descent->new.count > before)
			xt_add_history(xt_records_slice(xt_batch_records(&descent->new), before,
											descent->new.count - before),
						   xt_child_history(old.shape, child));
		*changed |= replaced;
	}
	return XT_OK;
}

static XtStatus
descend(XtRewrite *rewrite, Descent *descent, XtNodeId id, int level, XtRecords entries,
		XtBatch *out, bool *changed)
{
	XtWriter *writer = rewrite->writer;
	XtNodeRef ref;

	assert(level > 0 && out->children && !*changed);
	XT_TRY(xt_tree_read(&writer->old, id, level, &ref));
	descent->grown = ref.node->flags & XT_NODE_GROWN;
	XT_TRY(xt_node_decode(ref.node, NULL, &descent->old));
	XT_TRY(visit_children(rewrite, descent, level, entries, changed));
	if (!*changed)
		return XT_OK;
	XT_TRY(xt_writer_take(writer, id, level, NULL));
	if (descent->new.count == 0)
		return XT_OK;

	/* If the root has one child left, that child becomes the root. */
	if (id == writer->old.root.id && descent->new.count == 1)
	{
		writer->root.height--;
		return xt_batch_add_records(out, NULL, xt_batch_records(&descent->new));
	}
	return xt_split_directory(writer, xt_batch_records(&descent->new), level,
							  xt_directory_capacity(descent->old.count), descent->grown,
							  out);
}

XtStatus
xt_rewrite_directory(XtRewrite *rewrite, XtNodeId id, int level, XtRecords entries,
					 XtBatch *out, bool *changed)
{
	XtPlatform *platform = rewrite->writer->platform;
	Descent descent = {.old = xt_batch_of_children(platform, out->shape),
					   .new = xt_batch_of_children(platform, out->shape)};
	XtStatus status = descend(rewrite, &descent, id, level, entries, out, changed);

	xt_batch_free(&descent.old);
	xt_batch_free(&descent.new);
	xt_bytes_free(platform, &descent.ends);
	return status;
}

XtStatus
xt_rewrite_tree(XtRewrite *rewrite, XtRecords entries)
{
	XtWriter *writer = rewrite->writer;
	XtBatch tops = xt_batch_of_children(writer->platform, writer->old.shape);
	bool changed = false;
	XtStatus status =
		rewrite->visit(rewrite, writer->old.root.id, xt_tree_root_level(&writer->old),
					   entries, &tops, &changed);

	if (status == XT_OK && changed)
		status = xt_writer_set_root(writer, &tops, (int) writer->root.height - 1);
	xt_batch_free(&tops);
	return status;
}

/* Add one of a tree's entries to a sample, by a random path whose seed is pick. */
static XtStatus
sample_path(const XtTree *tree, uint64_t pick, XtBatch *sample)
{
	uint64_t words[XT_MAX_ENTRY_WORDS] = {0};
	XtNodeId id = tree->root.id;

	for (int level = xt_tree_root_level(tree);; level--)
	{
		XtNodeRef ref;
		XtItem item;

		XT_TRY(xt_tree_read(tree, id, level, &ref));
		pick = pick * UINT64_C(0x9E3779B97F4A7C15) + 1;
		item = xt_node_item(ref.node, (int) ((pick >> 32) * ref.node->count >> 32));
		if (level == 0)
		{
			xt_item_entry(ref.node, item, words);
			return xt_batch_add(sample, words, &(XtPayload) {0});
		}
		id = xt_item_ref(ref.node, item);
	}
}

XtStatus
xt_rewrite_fit_scale(XtWriter *writer, XtRecords entries)
{
	XtBatch sample = xt_batch_of_entries(writer->platform, writer->old.shape);
	uint64_t total = writer->old.root.entries + entries.count;
	size_t from_entries = total > 0 ? SCALE_SAMPLES * entries.count / total : 0;
	XtStatus status = XT_OK;

	if (xt_shape_has_one_scale(writer->old.shape))
		return XT_OK;
	for (size_t i = 0; i < SCALE_SAMPLES && status == XT_OK; i++)
	{
		if (i < from_entries)
			status = xt_batch_add(&sample,
								  xt_record_at(entries, i * entries.count / from_entries),
								  &(XtPayload) {0});
		else if (writer->old.root.id != XT_NO_NODE)
			status = sample_path(&writer->old, i, &sample);
	}
	xt_scale_fit(&writer->scale, xt_batch_records(&sample));
	xt_batch_free(&sample);
	return status;
}
