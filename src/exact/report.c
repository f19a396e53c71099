/*
 * report.c
 *	  The counts of a statement's exact tests in EXPLAIN ANALYZE.
 *
 * Before PostgreSQL 18, only a custom scan can add to a plan's description.  So when an
 * instrumented statement has made tests, its top node is given one as an initial subplan.
 * That node is never run; it is there to be described.
 *
 * The counts are of that statement alone.  One that runs inside a function may read rows
 * that the caller has no right to count.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "storage/shmem.h"

#include "exact/report.h"

#define NAME "XtreeTest"

/* What parallel workers have counted for their leader. */
typedef struct SharedTally
{
	uint64 statement; /* the hash of its text, which the workers have too */
	pg_atomic_uint64 candidates;
	pg_atomic_uint64 asked;
} SharedTally;

typedef struct Report
{
	CustomScanState base;
	XtTally tally;
} Report;

static SharedTally *shared_tallies; /* by the leader's ProcNumber */

static ExecutorStart_hook_type next_start_hook;
static ExecutorFinish_hook_type next_finish_hook;

Size
xt_report_shmem_size(void)
{
	return mul_size(MaxBackends, sizeof(SharedTally));
}

void
xt_report_shmem_init(void)
{
	bool found;

	shared_tallies = ShmemInitStruct("xtree tallies", xt_report_shmem_size(), &found);
	for (int i = 0; !found && i < MaxBackends; i++)
	{
		shared_tallies[i].statement = 0;
		pg_atomic_init_u64(&shared_tallies[i].candidates, 0);
		pg_atomic_init_u64(&shared_tallies[i].asked, 0);
	}
}

void
xt_explain_tally(XtTally tally, uint64 spared, ExplainState *explain)
{
	ExplainPropertyUInteger("Candidates", NULL, tally.candidates, explain);
	if (spared > 0 || explain->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyUInteger("Removed Before Test", NULL, spared, explain);
	ExplainPropertyUInteger("Decided by xtree", NULL,
							tally.candidates - spared - tally.asked, explain);
	ExplainPropertyUInteger("Asked of PostGIS", NULL, tally.asked, explain);
}

static void
describe(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	if (explain->analyze)
		xt_explain_tally(((Report *) node)->tally, 0, explain);
}

static void
add_report(QueryDesc *query, XtTally tally)
{
	static const CustomScanMethods plan_methods = {.CustomName = NAME};
	static const CustomExecMethods methods = {.CustomName = NAME,
											  .ExplainCustomScan = describe};
	MemoryContext caller = MemoryContextSwitchTo(query->estate->es_query_cxt);
	Report *report = (Report *) newNode(sizeof(Report), T_CustomScanState);
	CustomScan *plan = makeNode(CustomScan);
	SubPlanState *subplan = makeNode(SubPlanState);
	PlanState *top = query->planstate;

	plan->methods = &plan_methods;
	report->base.methods = &methods;
	report->base.ss.ps.plan = &plan->scan.plan;
	report->base.ss.ps.state = query->estate;
	report->base.ss.ps.instrument = InstrAlloc(1, 0, false);
	report->base.ss.ps.instrument->nloops = 1;
	report->tally = tally;

	subplan->subplan = makeNode(SubPlan);
	subplan->subplan->plan_id = list_length(query->plannedstmt->subplans) + 1;
	subplan->subplan->plan_name = "Exact tests";
	subplan->planstate = &report->base.ss.ps;
	top->initPlan = lappend(top->initPlan, subplan);
	MemoryContextSwitchTo(caller);
}

static uint64
hash_of_text(const QueryDesc *query)
{
	const char *text = query->sourceText != NULL ? query->sourceText : "";

	return hash_bytes_extended((const unsigned char *) text, (int) strlen(text), 0);
}

/* Whether this is an instrumented statement that may start workers, and is not in one. */
static bool
leads_workers(const QueryDesc *query)
{
	return query->instrument_options != 0 && query->plannedstmt->parallelModeNeeded &&
		   !IsInParallelMode() && MyProcNumber < MaxBackends;
}

static void
on_start(QueryDesc *query, int flags)
{
	if (leads_workers(query))
	{
		SharedTally *shared = &shared_tallies[MyProcNumber];

		shared->statement = hash_of_text(query);
		pg_atomic_write_u64(&shared->candidates, 0);
		pg_atomic_write_u64(&shared->asked, 0);
	}
	next_start_hook(query, flags);
}

static void
hand_to_leader(const QueryDesc *query, XtTally tally)
{
	ptrdiff_t leader = MyProc->lockGroupLeader - ProcGlobal->allProcs;

	if (leader >= MaxBackends || shared_tallies[leader].statement != hash_of_text(query))
		return;
	pg_atomic_fetch_add_u64(&shared_tallies[leader].candidates, (int64) tally.candidates);
	pg_atomic_fetch_add_u64(&shared_tallies[leader].asked, (int64) tally.asked);
}

static void
on_finish(QueryDesc *query)
{
	const XtStatement *statement;
	XtTally tally = {0};

	next_finish_hook(query);
	if (query->instrument_options == 0)
		return;
	statement = xt_find_statement(query->estate->es_query_cxt);
	if (statement != NULL)
		tally = statement->tally;
	if (leads_workers(query) &&
		shared_tallies[MyProcNumber].statement == hash_of_text(query))
	{
		tally.candidates += pg_atomic_read_u64(&shared_tallies[MyProcNumber].candidates);
		tally.asked += pg_atomic_read_u64(&shared_tallies[MyProcNumber].asked);
	}
	if (tally.candidates > 0 && IsParallelWorker())
		hand_to_leader(query, tally);
	else if (tally.candidates > 0)
		add_report(query, tally);
}

void
xt_report_init(void)
{
	next_start_hook =
		ExecutorStart_hook != NULL ? ExecutorStart_hook : standard_ExecutorStart;
	ExecutorStart_hook = on_start;
	next_finish_hook =
		ExecutorFinish_hook != NULL ? ExecutorFinish_hook : standard_ExecutorFinish;
	ExecutorFinish_hook = on_finish;
}
