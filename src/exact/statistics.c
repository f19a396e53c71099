/*
 * statistics.c
 *	  xtree_stat_get_outlines().
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"

#include "errors.h"
#include "exact/cache.h"

PG_FUNCTION_INFO_V1(xtree_stat_get_outlines);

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
