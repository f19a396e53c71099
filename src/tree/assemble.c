/*
 * assemble.c
 *	  Building the directory over the leaves of a bulk load.
 *
 * A part is the nodes, all of one level, that cover one side of a cut.  Two
 * parts are joined into one until that would overfill a directory node; then
 * each gets a parent.  So directory nodes end at cuts and do not overlap, and
 * only the parts along one path are in memory.
 */
#include <assert.h>

#include "tree/pack.h"

typedef struct Part
{
	size_t first; /* in the assembler's children */
	size_t count;
	int level;
} Part;

static Part *
last_part(const XtAssembler *assembler)
{
	assert(assembler->parts.size >= sizeof(Part));
	return (Part *) xt_bytes_end(&assembler->parts) - 1;
}

static XtRecords
part_children(const XtAssembler *assembler, const Part *part)
{
	return xt_records_slice(xt_batch_records(&assembler->children), part->first,
							part->count);
}

/* Write a directory node over a part's nodes, and make that node the whole part. */
static XtStatus
raise_part(XtAssembler *assembler, Part *part)
{
	XtBatch *children = &assembler->children;
	size_t record_size = children->stride * sizeof(uint64_t);
	size_t end = part->first + part->count;
	uint64_t parent[XT_MAX_CHILD_WORDS];

	XT_TRY(xt_writer_put_directory(assembler->writer, part_children(assembler, part),
								   part->level + 1, false, parent));
	memcpy(xt_batch_at(children, part->first), parent, record_size);
	memmove(xt_batch_at(children, part->first + 1), xt_batch_at(children, end),
			(children->count - end) * record_size);
	xt_batch_set_count(children, children->count - (part->count - 1));
	for (Part *later = part + 1; later <= last_part(assembler); later++)
		later->first -= part->count - 1;
	part->count = 1;
	part->level++;
	return XT_OK;
}

/* Whether two parts of one level should share a parent, even if it is a supernode. */
static bool
belong_together(const XtAssembler *assembler, const Part *left, const Part *right,
				int axis)
{
	const XtWriter *writer = assembler->writer;
	size_t count = left->count + right->count;
	uint64_t left_box[XT_MAX_CHILD_WORDS];
	uint64_t right_box[XT_MAX_CHILD_WORDS];

	if (count <= XT_DIRECTORY_CAPACITY || left->level >= assembler->top_level)
		return true;
	if (count > XT_SUPERNODE_CAPACITY || axis == XT_NO_AXIS)
		return false;
	xt_box_of_records(part_children(assembler, left), left_box);
	xt_box_of_records(part_children(assembler, right), right_box);
	return xt_box_overlap(&writer->scale, left_box, right_box) >
		   writer->tuning.max_overlap;
}

static XtStatus
add_leaf(XtLeafSink *sink, const XtNode *leaf)
{
	XtAssembler *assembler = (XtAssembler *) sink;
	Part part = {assembler->children.count, 1, 0};

	XT_TRY(xt_writer_put(assembler->writer, leaf, &assembler->children));
	return xt_bytes_append(assembler->writer->platform, &assembler->parts, &part,
						   sizeof(part));
}

static XtStatus
join_parts(XtLeafSink *sink, int axis)
{
	XtAssembler *assembler = (XtAssembler *) sink;
	Part *right = last_part(assembler);
	Part *left = right - 1;

	assert(assembler->parts.size >= 2 * sizeof(Part));
	assert(left->first + left->count == right->first);
	while (left->level != right->level)
		XT_TRY(raise_part(assembler, left->level < right->level ? left : right));
	if (!belong_together(assembler, left, right, axis))
	{
		XT_TRY(raise_part(assembler, left));
		XT_TRY(raise_part(assembler, right));
	}
	left->count += right->count;
	assembler->parts.size -= sizeof(Part);
	xt_add_history(part_children(assembler, left), xt_axis_history(axis));
	return XT_OK;
}

void
xt_assembler_init(XtAssembler *assembler, XtWriter *writer, int top_level)
{
	*assembler = (XtAssembler) {
		.sink = {add_leaf, join_parts},
		.writer = writer,
		.top_level = top_level,
		.children = xt_batch_of_children(writer->platform, writer->old.shape)};
}

void
xt_assembler_free(XtAssembler *assembler)
{
	xt_batch_free(&assembler->children);
	xt_bytes_free(assembler->writer->platform, &assembler->parts);
}

XtStatus
xt_assembler_collect(XtAssembler *assembler, XtBatch *children)
{
	assert(assembler->parts.size <= sizeof(Part));
	if (assembler->parts.size == 0)
		return XT_OK;
	while (last_part(assembler)->level < assembler->top_level)
		XT_TRY(raise_part(assembler, last_part(assembler)));
	XT_TRY(xt_batch_add_records(children, &assembler->children,
								xt_batch_records(&assembler->children)));
	xt_batch_clear(&assembler->children);
	assembler->parts.size = 0;
	return XT_OK;
}

XtStatus
xt_assembler_make_root(XtAssembler *assembler)
{
	assert(assembler->parts.size <= sizeof(Part));
	if (assembler->parts.size == 0)
		return xt_writer_set_root(assembler->writer, &assembler->children, 0);
	if (last_part(assembler)->count > 1)
		XT_TRY(raise_part(assembler, last_part(assembler)));
	return xt_writer_set_root(assembler->writer, &assembler->children,
							  last_part(assembler)->level);
}
