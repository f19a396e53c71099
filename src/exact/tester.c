/*
 * tester.c
 *	  Calling PostGIS for a test that xtree has not decided.
 */
#include "postgres.h"

#include "pgstat.h"
#include "utils/float.h"

#include "exact/tester.h"

static void
prepare_call(XtTester *tester)
{
	int nargs =
		xt_count_arguments(tester->function) - (tester->comparison != XT_NOT_COMPARED);
	FmgrInfo *function = MemoryContextAlloc(tester->context, sizeof(FmgrInfo));
	FunctionCallInfo call =
		MemoryContextAlloc(tester->context, SizeForFunctionCallInfo(nargs));

	fmgr_info_cxt(tester->funcid, function, tester->context);
	InitFunctionCallInfoData(*call, function, nargs, InvalidOid, NULL, NULL);
	tester->postgis = call;
}

static bool
compare(double measure, XtComparison comparison, double bound)
{
	switch (comparison)
	{
		case XT_BELOW:
			return float8_lt(measure, bound);
		case XT_AT_MOST:
			return float8_le(measure, bound);
		case XT_ABOVE:
			return float8_gt(measure, bound);
		case XT_AT_LEAST:
			return float8_ge(measure, bound);
		case XT_NOT_COMPARED:
			break;
	}
	elog(ERROR, "a measure has no comparison");
}

NullableDatum
xt_tester_ask(XtTester *tester, const NullableDatum *arguments)
{
	PgStat_FunctionCallUsage usage;
	FunctionCallInfo call;
	Datum result;

	if (tester->postgis == NULL)
		prepare_call(tester);
	call = tester->postgis;
	memcpy(call->args, arguments, call->nargs * sizeof(NullableDatum));
	call->isnull = false;
	pgstat_init_function_usage(call, &usage);
	result = FunctionCallInvoke(call);
	pgstat_end_function_usage(&usage, true);
	if (tester->comparison != XT_NOT_COMPARED && !call->isnull)
		result = BoolGetDatum(compare(DatumGetFloat8(result), tester->comparison,
									  DatumGetFloat8(arguments[call->nargs].value)));
	return (NullableDatum) {result, call->isnull};
}
