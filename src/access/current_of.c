/*
 * current_of.c
 *	  WHERE CURRENT OF a cursor that runs an index-only scan.
 *
 * The server takes the cursor's row from the heap position that the scan last gave.
 * An entry has the position of the start of a HOT chain, and only a heap fetch moves
 * that on to the row.  An index-only scan may have made none.  So the fetch is made
 * for each open scan when a statement starts that could have such a clause.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "executor/executor.h"

#include "access/callbacks.h"
#include "index/reader.h"

static ExecutorStart_hook_type next_hook;

/* A position that is past the start of its chain already stays as it is. */
static void
follow_hot_chain(XtReader *reader)
{
	IndexScanDesc desc = reader->index_only_scan;

	if (desc != NULL)
		(void) table_index_fetch_tuple_check(desc->heapRelation, &desc->xs_heaptid,
											 desc->xs_snapshot, NULL);
}

static void
on_executor_start(QueryDesc *query, int flags)
{
	if (query->operation == CMD_UPDATE || query->operation == CMD_DELETE ||
		query->plannedstmt->hasModifyingCTE)
		xt_readers_visit(follow_hot_chain);
	next_hook(query, flags);
}

void
xt_current_of_init(void)
{
	next_hook = ExecutorStart_hook != NULL ? ExecutorStart_hook : standard_ExecutorStart;
	ExecutorStart_hook = on_executor_start;
}
