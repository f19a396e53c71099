/*
 * describe.c
 *	  What the planner is told about an index.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/plancat.h"
#include "utils/rel.h"

#include "access/cost.h"
#include "index/index.h"
#include "index/publish.h"
#include "planner/describe.h"
#include "planner/planning.h"

static get_relation_info_hook_type next_hook;

/*
 * PostGIS derives index conditions from ST_Intersects and the like only for an
 * operator family of GiST's, SP-GiST's or BRIN's.  The planner is shown its GiST
 * family, which has the same operators; the executor looks them up in ours.
 */
static void
show_postgis_families(IndexOptInfo *info, Relation rel, const XtIndex *index)
{
	for (int i = 0; i < info->nkeycolumns; i++)
	{
		const XtKeyClass *key_class =
			index != NULL ? index->layout.keys[i].column.key_class : xt_key_class(rel, i);
		Oid family = InvalidOid;

		if (key_class->postgis_family != NULL)
			family = xt_postgis_family(info->opcintype[i], key_class->postgis_family);
		if (OidIsValid(family))
			info->opfamily[i] = family;
	}
}

#if PG_VERSION_NUM < 160000

static bool
has_boolean_inequality(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (is_opclause(node) && ((OpExpr *) node)->opno == BooleanNotEqualOperator)
		return true;
	return expression_tree_walker(node, has_boolean_inequality, context);
}

/*
 * Before 16, the planner turns "flag" and "NOT flag" into index conditions only for
 * the families of btree and hash, and it has rewritten "flag = true" to that form.  So
 * it is shown btree's family, unless the query has a use for <>, which btree lacks.
 */
static void
show_boolean_families(PlannerInfo *root, IndexOptInfo *info)
{
	for (int i = 0; i < info->nkeycolumns; i++)
	{
		if (info->opcintype[i] == BOOLOID &&
			!has_boolean_inequality((Node *) root->parse->jointree, NULL))
			info->opfamily[i] = BOOL_BTREE_FAM_OID;
	}
}

#endif

static void
show_size(IndexOptInfo *info, XtState state)
{
	info->pages = xt_state_pages(&state);
	info->tree_height = (int) state.base.height;
	if (info->indpred != NIL)
		info->tuples =
			Min((double) (state.base.entries + xt_unmerged(&state)), info->rel->tuples);
}

/*
 * False if the index awaits its build or is in the middle of it.  DDL can run
 * queries then, from expressions and event triggers.  An empty file in old
 * storage is damage, which a scan of the index reports.
 */
static bool
describe_index(PlannerInfo *root, IndexOptInfo *info)
{
	Relation rel = index_open(info->indexoid, NoLock);
	XtIndex *index = xt_index_find(rel);
	bool usable = index != NULL ? !index->building : !xt_storage_is_new(rel);

	if (xt_planning != NULL)
		xt_planning->has_index = true;
	show_postgis_families(info, rel, index);
#if PG_VERSION_NUM < 160000
	show_boolean_families(root, info);
#endif
	if (index != NULL)
		show_size(info, xt_index_state(rel, index));
	index_close(rel, NoLock);
	return usable;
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

		if (xt_is_planned_index(info) && !describe_index(root, info))
			rel->indexlist = foreach_delete_current(rel->indexlist, cell);
	}
}

void
xt_describe_init(void)
{
	next_hook = get_relation_info_hook;
	get_relation_info_hook = describe_indexes;
}
