/*
 * calls.c
 *	  xtree_intersects() and its like, which answer as PostGIS would, or else NULL;
 *	  and xtree_stat_get_outlines().
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/parallel.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/shmem.h"

#include "errors.h"
#include "exact/cache.h"
#include "exact/calls.h"
#include "exact/operands.h"

PG_FUNCTION_INFO_V1(xtree_intersects);
PG_FUNCTION_INFO_V1(xtree_contains);
PG_FUNCTION_INFO_V1(xtree_within);
PG_FUNCTION_INFO_V1(xtree_covers);
PG_FUNCTION_INFO_V1(xtree_coveredby);
PG_FUNCTION_INFO_V1(xtree_dwithin);
PG_FUNCTION_INFO_V1(xtree_dwithin_geography);
PG_FUNCTION_INFO_V1(xtree_stat_get_outlines);

/* What parallel workers have counted for one leader. */
typedef struct SharedTally
{
	pg_atomic_uint64 candidates;
	pg_atomic_uint64 asked;
} SharedTally;

/* One call in one plan. */
typedef struct Site
{
	XtOperands arguments[2];
	MemoryContextCallback at_end;
} Site;

static SharedTally *shared_tallies; /* by the leader's ProcNumber */
static XtTally tally;

Size
xt_tallies_shmem_size(void)
{
	return mul_size(MaxBackends, sizeof(SharedTally));
}

void
xt_tallies_shmem_init(void)
{
	bool found;

	shared_tallies = ShmemInitStruct("xtree tallies", xt_tallies_shmem_size(), &found);
	for (int i = 0; !found && i < MaxBackends; i++)
	{
		pg_atomic_init_u64(&shared_tallies[i].candidates, 0);
		pg_atomic_init_u64(&shared_tallies[i].asked, 0);
	}
}

XtTally
xt_tally(void)
{
	SharedTally *workers = &shared_tallies[MyProcNumber];

	return (XtTally) {tally.candidates + pg_atomic_read_u64(&workers->candidates),
					  tally.asked + pg_atomic_read_u64(&workers->asked)};
}

/* A worker's plan is freed before the worker tells its leader that it has finished. */
static void
hand_to_leader(void *argument)
{
	SharedTally *leader = argument;

	pg_atomic_fetch_add_u64(&leader->candidates, (int64) tally.candidates);
	pg_atomic_fetch_add_u64(&leader->asked, (int64) tally.asked);
	tally = (XtTally) {0};
}

static pg_noinline void
create_site(FmgrInfo *function)
{
	const FuncExpr *call = (const FuncExpr *) function->fn_expr;
	Site *site;

	xt_require_preload();
	site = MemoryContextAlloc(function->fn_mcxt, sizeof(Site));
	for (int i = 0; i < 2; i++)
		xt_operands_init(&site->arguments[i], function->fn_mcxt, (Size) work_mem * 1024,
						 call != NULL && IsA(call, FuncExpr) &&
							 IsA(list_nth(call->args, i), Const));
	if (IsParallelWorker())
	{
		site->at_end = (MemoryContextCallback) {
			.func = hand_to_leader,
			.arg = &shared_tallies[MyProc->lockGroupLeader - ProcGlobal->allProcs]};
		MemoryContextRegisterResetCallback(function->fn_mcxt, &site->at_end);
	}
	function->fn_extra = site;
}

static inline Site *
site_of(FunctionCallInfo fcinfo)
{
	if (unlikely(fcinfo->flinfo->fn_extra == NULL))
		create_site(fcinfo->flinfo);
	return fcinfo->flinfo->fn_extra;
}

static inline Datum
answer(FunctionCallInfo fcinfo, XtVerdict verdict)
{
	tally.candidates++;
	tally.asked += verdict == XT_UNSURE;
	fcinfo->isnull = verdict == XT_UNSURE;
	return BoolGetDatum(verdict == XT_YES);
}

static inline Datum
test(FunctionCallInfo fcinfo, XtPredicate predicate, double distance)
{
	Site *site = site_of(fcinfo);
	XtFigure figures[2];

	for (int i = 0; i < 2; i++)
		if (!xt_operands_read(&site->arguments[i], PG_GETARG_DATUM(i), false,
							  &figures[i]))
			return answer(fcinfo, XT_UNSURE);
	return answer(fcinfo, xt_decide(predicate, &figures[0], &figures[1], distance));
}

Datum
xtree_intersects(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_INTERSECTS, 0);
}

Datum
xtree_contains(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_CONTAINS, 0);
}

Datum
xtree_within(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_WITHIN, 0);
}

Datum
xtree_covers(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_COVERS, 0);
}

Datum
xtree_coveredby(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_COVERED_BY, 0);
}

Datum
xtree_dwithin(PG_FUNCTION_ARGS)
{
	return test(fcinfo, XT_DWITHIN, PG_GETARG_FLOAT8(2));
}

Datum
xtree_dwithin_geography(PG_FUNCTION_ARGS)
{
	XtGlobePoint points[2];

	(void) site_of(fcinfo);
	if (!xt_read_globe_point(PG_GETARG_DATUM(0), &points[0]) ||
		!xt_read_globe_point(PG_GETARG_DATUM(1), &points[1]))
		return answer(fcinfo, XT_UNSURE);
	return answer(fcinfo, xt_decide_on_globe(&points[0], &points[1], PG_GETARG_FLOAT8(2),
											 PG_GETARG_BOOL(3)));
}

static Datum
stats_row(FunctionCallInfo fcinfo, XtCacheStats stats)
{
	Datum values[] = {UInt64GetDatum(stats.outlines), UInt64GetDatum(stats.bytes),
					  UInt64GetDatum(stats.pinned),   UInt64GetDatum(stats.hits),
					  UInt64GetDatum(stats.misses),   UInt64GetDatum(stats.evictions)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc columns;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE ||
		columns->natts != lengthof(values))
		elog(ERROR,
			 "xtree_stat_get_outlines() is not declared as this library defines it");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls));
}

Datum
xtree_stat_get_outlines(PG_FUNCTION_ARGS)
{
	xt_require_preload();
	return stats_row(fcinfo, xt_outlines_stats());
}
