/*
 * boxes.c
 *	  xtree_nodes() and xtree_extent(): the boxes in an index, as seen on its
 *	  first spatial column.
 */
#include "postgres.h"

#include "funcapi.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "errors.h"
#include "index/entry.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "sql/argument.h"
#include "sql/boxes.h"

PG_FUNCTION_INFO_V1(xtree_nodes);
PG_FUNCTION_INFO_V1(xtree_extent);

enum
{
	COLUMN_NODE,
	COLUMN_LEVEL,
	COLUMN_ENTRIES,
	COLUMN_SUPERNODE,
	COLUMN_BOX,
	COLUMNS
};

typedef struct Survey
{
	Oid geometry_type;
	int first_key; /* columns before this one are passed over */
	XtWorkspace workspace;

	/* Of the index in hand. */
	const XtLayout *layout;
	int key; /* the column that is shown, or -1 */
	XtPlane plane;
	const XtReaderTree *tree;

	XtSides sides; /* around all that has been added */

	/* For xtree_nodes(). */
	ReturnSetInfo *result;
	uint64 id_base; /* added to ids, which each run of an inbox counts anew */
	MemoryContext row_context;
} Survey;

static void
survey_init(Survey *survey, Oid geometry_type)
{
	*survey = (Survey) {.geometry_type = geometry_type, .sides = XT_NO_SIDES};
	xt_workspace_init(&survey->workspace, CurrentMemoryContext);
}

static XtReader *
open_for_survey(Survey *survey, Relation rel, XtScope scope)
{
	XtReader *reader = xt_reader_open(rel, xt_index_get(rel), scope);
	const XtLayout *layout = &reader->index->layout;

	survey->layout = layout;
	survey->key = -1;
	for (int key = survey->first_key; key < layout->nkeys && survey->key < 0; key++)
	{
		if (xt_plane_init(&survey->plane, &layout->keys[key].column,
						  survey->geometry_type))
			survey->key = key;
	}
	return reader;
}

static void
widen(XtSides *sides, int axis, uint64 low, uint64 high)
{
	sides->low[axis] = Min(sides->low[axis], low);
	sides->high[axis] = Max(sides->high[axis], high);
}

static XtStatus
add_boxed_entries(void *context, XtNodeId id, int level)
{
	Survey *survey = context;
	int first_axis = survey->layout->keys[survey->key].first_axis;
	XtNodeRef ref;

	XT_TRY(xt_tree_read(&survey->tree->tree, id, level, &ref));
	for (int i = 0; level == 0 && i < ref.node->count; i++)
	{
		uint64 words[XT_MAX_ENTRY_WORDS];

		xt_item_entry(ref.node, xt_node_item(ref.node, i), words);
		if (xt_entry_state(survey->layout, survey->tree->root, words, survey->key) !=
			XT_KEY_BOXED)
			continue;
		for (int axis = 0; axis < survey->plane.naxes; axis++)
			widen(&survey->sides, axis,
				  xt_word_low(XT_AXIS_SPAN, words[first_axis + axis]),
				  xt_word_high(XT_AXIS_SPAN, words[first_axis + axis]));
	}
	return XT_OK;
}

/*
 * Add the box of a node.  In the trees for rows with a NULL, empty or odd
 * column, ours may have a box in some entries and a filler in others.
 */
static XtStatus
add_node(Survey *survey, XtNodeId id, int level)
{
	const XtTree *tree = &survey->tree->tree;
	const XtNodeAxis *axes;
	XtNodeRef ref;

	XT_TRY(xt_tree_read(tree, id, level, &ref));
	if (survey->tree->root != XT_ROOT_BOXED)
	{
		const XtNodeAxis *states = &ref.node->axes[survey->layout->naxes + survey->key];

		if (states->top < XT_KEY_BOXED || states->base > XT_KEY_BOXED)
			return XT_OK;
		if (states->base != states->top)
			return xt_tree_walk_from(tree, &survey->workspace.platform, id, level, 0,
									 add_boxed_entries, survey);
	}
	axes = &ref.node->axes[survey->layout->keys[survey->key].first_axis];
	for (int axis = 0; axis < survey->plane.naxes; axis++)
		widen(&survey->sides, axis, axes[axis].base, axes[axis].top);
	return XT_OK;
}

static Datum
rectangle_so_far(Survey *survey, bool *isnull)
{
	*isnull = survey->sides.low[0] > survey->sides.high[0];
	return *isnull ? (Datum) 0 : xt_plane_rectangle(&survey->plane, &survey->sides);
}

static XtStatus
return_node(void *context, XtNodeId id, int level)
{
	Survey *survey = context;
	Datum values[COLUMNS];
	bool nulls[COLUMNS] = {0};
	XtTreeRoot counted = {0};
	MemoryContext caller;
	XtNodeRef ref;

	XT_TRY(xt_tree_read(&survey->tree->tree, id, level, &ref));
	xt_tree_count_node(&counted, ref, 1);
	values[COLUMN_NODE] = Int64GetDatum((int64) (survey->id_base + id));
	values[COLUMN_LEVEL] = Int32GetDatum(level);
	values[COLUMN_ENTRIES] =
		Int32GetDatum(level == 0 ? (int32) counted.entries : ref.node->count);
	values[COLUMN_SUPERNODE] = BoolGetDatum(counted.supernodes > 0);
	survey->sides = XT_NO_SIDES;
	if (survey->key >= 0)
		XT_TRY(add_node(survey, id, level));

	caller = MemoryContextSwitchTo(survey->row_context);
	values[COLUMN_BOX] = rectangle_so_far(survey, &nulls[COLUMN_BOX]);
	tuplestore_putvalues(survey->result->setResult, survey->result->setDesc, values,
						 nulls);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(survey->row_context);
	return XT_OK;
}

static void
return_nodes(Relation heap, Relation rel, void *context)
{
	Survey *survey = context;
	XtReader *reader = open_for_survey(survey, rel, xt_scope_to_show(rel));

	for (int i = 0; i < reader->ntrees; i++)
	{
		survey->tree = &reader->trees[i];
		survey->id_base = survey->tree->tree.view == NULL ? (uint64) i << 32 : 0;
		xt_check_status(xt_tree_walk(&survey->tree->tree, &survey->workspace.platform, 0,
									 return_node, survey),
						rel);
	}
	xt_reader_close(reader);
}

Datum
xtree_nodes(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	Survey survey;

	InitMaterializedSRF(fcinfo, 0);
	survey_init(&survey, TupleDescAttr(result->setDesc, COLUMN_BOX)->atttypid);
	survey.result = result;
	survey.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree node", ALLOCSET_SMALL_SIZES);
	xt_act_on_index(PG_GETARG_OID(0), XT_TO_SHOW_KEYS, return_nodes, &survey);
	MemoryContextDelete(survey.row_context);
	return (Datum) 0;
}

static void
add_roots(Relation heap, Relation rel, void *context)
{
	Survey *survey = context;
	XtReader *reader = open_for_survey(survey, rel, XT_SCOPE_ALL);

	/* Until its first row it is not known how many dimensions a cube column has. */
	if (survey->key < 0 && survey->layout->settled)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("index \"%s\" has no spatial column", RelationGetRelationName(rel)),
			errdetail("An extent needs a key column with two or more dimensions."));
	for (int i = 0; i < reader->ntrees; i++)
	{
		const XtTree *tree = &reader->trees[i].tree;

		survey->tree = &reader->trees[i];
		xt_check_status(add_node(survey, tree->root.id, xt_tree_root_level(tree)), rel);
		xt_check_status(xt_tree_readable(tree), rel);
	}
	xt_reader_close(reader);
}

void
xt_add_extent(Relation rel, int key, Oid geometry_type, XtPlane *plane, XtSides *sides)
{
	Survey survey;

	survey_init(&survey, geometry_type);
	survey.first_key = key;
	survey.sides = *sides;
	add_roots(NULL, rel, &survey);
	*plane = survey.plane;
	*sides = survey.sides;
}

Datum
xtree_extent(PG_FUNCTION_ARGS)
{
	Survey survey;

	survey_init(&survey, get_func_rettype(fcinfo->flinfo->fn_oid));
	xt_act_on_index(PG_GETARG_OID(0), XT_TO_SHOW_KEYS, add_roots, &survey);
	return rectangle_so_far(&survey, &fcinfo->isnull);
}
