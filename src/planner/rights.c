/*
 * rights.c
 *	  Whether a plan may depend on where the rows of a table lie.
 *
 * Estimates would tell where the rows lie, and debug_print_plan shows them before the
 * executor has checked any right.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "optimizer/pathnode.h"
#include "parser/parse_relation.h"
#include "parser/parsetree.h"
#include "utils/acl.h"

#include "planner/rights.h"

static bool
has_rights(Oid relation, Oid role, AclMode rights)
{
	return rights == 0 ||
		   pg_class_aclmask(relation, OidIsValid(role) ? role : GetUserId(), rights,
							ACLMASK_ALL) == rights;
}

static bool
may_use_view(Query *query, RangeTblEntry *view)
{
#if PG_VERSION_NUM >= 160000
	const RTEPermissionInfo *needs;

	if (view->perminfoindex == 0)
		return true;
	needs = getRTEPermissionInfo(query->rteperminfos, view);
#else
	const RangeTblEntry *needs = view;
#endif

	return has_rights(needs->relid, needs->checkAsUser, needs->requiredPerms);
}

/*
 * A view lends its owner's rights.  Before 15.14, 16.10 and 17.6 the planner does not
 * check that the user may use the view (CVE-2025-8713).  The view through which a table
 * is read has an entry in the range table of the same query, or of one around it.
 */
static bool
may_use_views(const PlannerInfo *root)
{
	for (; root != NULL; root = root->parent_root)
	{
		ListCell *cell;

		foreach(cell, root->parse->rtable)
		{
			RangeTblEntry *entry = lfirst(cell);

			if (entry->relkind == RELKIND_VIEW && !may_use_view(root->parse, entry))
				return false;
		}
	}
	return true;
}

bool
xt_may_read_all(PlannerInfo *root, Index table)
{
	const AppendRelInfo *child =
		root->append_rel_array != NULL ? root->append_rel_array[table] : NULL;
	const RangeTblEntry *entry = planner_rt_fetch(table, root);
	Oid role = find_base_rel(root, (int) table)->userid;

	/* The rights on a parent table count for its children. */
	if (child != NULL && OidIsValid(child->parent_reloid))
		return xt_may_read_all(root, child->parent_relid);
	Assert(entry->rtekind == RTE_RELATION);
	return entry->securityQuals == NIL && has_rights(entry->relid, role, ACL_SELECT) &&
		   (!OidIsValid(role) || role == GetUserId() || may_use_views(root));
}
