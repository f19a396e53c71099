/*
 * gist_pages.c
 *	  Counts the pages that a probe reads of GiST indexes.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "nodes/nodeFuncs.h"
#include "pgstat.h"
#include "utils/rel.h"

#include "join/gist_pages.h"

static bool
collect_indexes(PlanState *node, void *context)
{
	XtGistPages *pages = context;
	Relation index = NULL;

	if (IsA(node, IndexScanState))
		index = ((IndexScanState *) node)->iss_RelationDesc;
	else if (IsA(node, IndexOnlyScanState))
		index = ((IndexOnlyScanState *) node)->ioss_RelationDesc;
	else if (IsA(node, BitmapIndexScanState))
		index = ((BitmapIndexScanState *) node)->biss_RelationDesc;
	if (index != NULL && index->rd_rel->relam == GIST_AM_OID)
		pages->indexes = lappend(pages->indexes, index);
	return planstate_tree_walker(node, collect_indexes, context);
}

void
xt_gist_pages_init(XtGistPages *pages, PlanState *probe)
{
	*pages = (XtGistPages) {0};
	collect_indexes(probe, pages);
}

int64
xt_gist_pages_take(XtGistPages *pages)
{
	int64 before = pages->counted;
	ListCell *cell;

	pages->counted = 0;
	foreach(cell, pages->indexes)
	{
		const PgStat_TableStatus *status = ((Relation) lfirst(cell))->pgstat_info;

		if (status != NULL)
#if PG_VERSION_NUM >= 160000
			pages->counted += status->counts.blocks_fetched;
#else
			pages->counted += status->t_counts.t_blocks_fetched;
#endif
	}
	return Max(pages->counted - before, 0);
}
