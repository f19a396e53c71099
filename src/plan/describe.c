/*
 * describe.c
 *	  What the planner is told about an index.
 */
#include "postgres.h"

#include "access/genam.h"
#include "optimizer/plancat.h"
#include "utils/rel.h"

#include "access/cost.h"
#include "index/index.h"
#include "plan/describe.h"
#include "plan/rewrite.h"

static get_relation_info_hook_type next_hook;

/*
 * PostGIS derives index conditions from ST_Intersects and the like only for an
 * operator family of GiST's, SP-GiST's or BRIN's.  The planner is shown its GiST
 * family, which has the same operators; the executor looks them up in ours.
 */
static void
describe_index(IndexOptInfo *info)
{
	Relation rel = index_open(info->indexoid, NoLock);
	XtIndex *index = xt_index_get(rel);
	XtState state = xt_index_state(rel, index);

	for (int i = 0; i < index->layout.nkeys; i++)
	{
		const XtColumn *column = &index->layout.keys[i].column;
		Oid family = InvalidOid;

		if (column->key_class->postgis_family != NULL)
			family = xt_postgis_family(column->type, column->key_class->postgis_family);
		if (OidIsValid(family))
			info->opfamily[i] = family;
	}
	xt_note_planned_index();
	info->pages = xt_state_pages(&state);
	info->tree_height = (int) state.base.height;
	if (info->indpred != NIL)
		info->tuples =
			Min((double) (state.base.entries + xt_unmerged(&state)), info->rel->tuples);
	index_close(rel, NoLock);
}

static void
describe_indexes(PlannerInfo *root, Oid relation, bool inheritance_parent,
				 RelOptInfo *rel)
{
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, relation, inheritance_parent, rel);
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *info = lfirst(cell);

		if (xt_is_planned_index(info))
			describe_index(info);
	}
}

void
xt_describe_init(void)
{
	next_hook = get_relation_info_hook;
	get_relation_info_hook = describe_indexes;
}
