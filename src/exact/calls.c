/*
 * calls.c
 *	  The SQL functions that make exact tests.
 *
 * xtree_call() is the wrapper that plans have in place of a known call.  Its arguments
 * are PostGIS's function, that function's arguments and, for a measure, the bound and the
 * name of the comparison.  It gives PostGIS's answer.  xtree_verdict() takes the same,
 * and gives NULL where the wrapper would ask PostGIS.
 *
 * xtree_intersects() and its like give the verdict of one function each.  Until the
 * extension is updated to have xtree_call(), plans call these with the wrapper's
 * arguments instead, which SQL cannot do.
 */
#include "postgres.h"

#include "catalog/objectaccess.h"
#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "errors.h"
#include "exact/statement.h"
#include "exact/tester.h"

PG_FUNCTION_INFO_V1(xtree_call);
PG_FUNCTION_INFO_V1(xtree_verdict);
PG_FUNCTION_INFO_V1(xtree_intersects);
PG_FUNCTION_INFO_V1(xtree_contains);
PG_FUNCTION_INFO_V1(xtree_within);
PG_FUNCTION_INFO_V1(xtree_covers);
PG_FUNCTION_INFO_V1(xtree_coveredby);
PG_FUNCTION_INFO_V1(xtree_dwithin);
PG_FUNCTION_INFO_V1(xtree_dwithin_geography);

/* One call in one plan. */
typedef struct Site
{
	XtTester tester;
	XtOperands operands[2];
	XtTally *tally;
	int first;         /* the place of PostGIS's first argument among ours */
	bool asks_postgis; /* else the result is NULL where xtree is unsure */
} Site;

static pg_noreturn void
refuse(const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("xtree cannot test this call"), errdetail_internal("%s", detail),
			errhint("Call the function of PostGIS itself."));
}

/* The expressions of a call's arguments; NIL if the caller has given none. */
static List *
argument_expressions(const FmgrInfo *own)
{
	const FuncExpr *expression = (const FuncExpr *) own->fn_expr;

	return expression != NULL && IsA(expression, FuncExpr) && !expression->funcvariadic
			   ? expression->args
			   : NIL;
}

static void
check_types(const XtCall *call)
{
	Oid *types;
	int nargs;
	ListCell *cell;

	(void) get_func_signature(call->funcid, &types, &nargs);
	foreach(cell, call->arguments)
	{
		int i = foreach_current_index(cell);

		if (!IsBinaryCoercible(exprType(lfirst(cell)), i < nargs ? types[i] : FLOAT8OID))
			refuse("An argument is not of the type that the function takes.");
	}
}

/* Anyone can call the wrapper, so nothing is taken for granted of its arguments. */
static XtCall
read_wrapped_call(List *given)
{
	const Const *named = given != NIL ? linitial(given) : NULL;
	XtCall call = {0};
	int nargs;

	if (named == NULL || !IsA(named, Const))
		refuse("The function must be a constant, and its arguments must be listed.");
	call.funcid = DatumGetObjectId(named->constvalue);
	call.function = xt_known_function(call.funcid);
	if (call.function == NULL || call.function->decide == NULL)
		refuse("The function is not one of those that xtree knows.");
	if (object_aclcheck(ProcedureRelationId, call.funcid, GetUserId(), ACL_EXECUTE) !=
		ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(call.funcid));
	InvokeFunctionExecuteHook(call.funcid);

	nargs = xt_count_arguments(call.function);
	if (list_length(given) != 1 + nargs + (call.function->result == XT_RESULT_MEASURE))
		refuse("The number of arguments is wrong.");
	call.arguments = list_truncate(list_copy_tail(given, 1), nargs);
	check_types(&call);
	if (call.function->result == XT_RESULT_MEASURE)
	{
		const Const *name = llast(given);

		if (IsA(name, Const) && name->consttype == TEXTOID)
			call.comparison =
				xt_comparison_of_name(TextDatumGetCString(name->constvalue));
		if (call.comparison == XT_NOT_COMPARED)
			refuse("The last argument must be the text <, <=, > or >=.");
	}
	return call;
}

static void
create_site(FmgrInfo *own, const XtCall *call, int first, bool asks_postgis)
{
	XtStatement *statement;
	Site *site;

	xt_require_preload();
	statement = xt_statement_of(own->fn_mcxt);
	site = MemoryContextAlloc(own->fn_mcxt, sizeof(Site));
	*site = (Site) {.tester = xt_tester(call, own->fn_mcxt),
					.tally = &statement->tally,
					.first = first,
					.asks_postgis = asks_postgis};
	for (int i = 0; i < 2; i++)
		site->operands[i] = xt_operands(&statement->pools[i], call->function->surface,
										call->arguments != NIL &&
											IsA(list_nth(call->arguments, i), Const));
	site->operands[0].tries_heads = site->operands[1].tries_heads =
		call->function->surface == XT_PLANE && call->function->radius == 0;
	own->fn_extra = site;
}

static pg_noinline void
create_wrapper_site(FmgrInfo *own, bool asks_postgis)
{
	XtCall call = read_wrapped_call(argument_expressions(own));

	create_site(own, &call, 1, asks_postgis);
}

static pg_noinline void
create_released_site(FmgrInfo *own, const char *symbol, XtSurface surface)
{
	XtCall call = {.function = xt_function_of_symbol(symbol, surface),
				   .arguments = argument_expressions(own)};

	if (list_length(call.arguments) > xt_count_arguments(call.function))
		create_wrapper_site(own, true);
	else
		create_site(own, &call, 0, false);
}

/* Go on from a verdict for which only the head of a value was read. */
static pg_noinline XtVerdict
decide_beyond_heads(Site *site, const NullableDatum *arguments, XtOperand *operands,
					XtVerdict verdict)
{
	bool readable = true;

	for (int i = 0; i < 2; i++)
	{
		XtOperands *source = &site->operands[i];

		if (source->gave_head && verdict != XT_UNSURE)
			source->futile_heads = 0;
		else if (source->gave_head && readable)
			readable = xt_operands_complete(source, arguments[i].value, &operands[i]);
		source->gave_head = false;
	}
	if (verdict != XT_UNSURE || !readable)
		return verdict;
	return xt_tester_decide(&site->tester, &operands[0], &operands[1], arguments);
}

static Datum
test(FunctionCallInfo fcinfo)
{
	Site *site = fcinfo->flinfo->fn_extra;
	const NullableDatum *arguments = fcinfo->args + site->first;
	XtVerdict verdict = XT_UNSURE;
	NullableDatum answer = {.isnull = true};
	XtOperand operands[2];

	/* An error may have cut the last call short. */
	site->operands[0].gave_head = site->operands[1].gave_head = false;
	if (xt_operands_read(&site->operands[0], arguments[0].value, false, &operands[0]) &&
		xt_operands_read(&site->operands[1], arguments[1].value, false, &operands[1]))
	{
		verdict = xt_tester_decide(&site->tester, &operands[0], &operands[1], arguments);
		if (unlikely(site->operands[0].gave_head | site->operands[1].gave_head))
			verdict = decide_beyond_heads(site, arguments, operands, verdict);
	}
	site->tally->candidates++;
	if (likely(verdict != XT_UNSURE))
		PG_RETURN_BOOL(verdict == XT_YES);
	site->tally->asked++;
	if (site->asks_postgis)
		answer = xt_tester_ask(&site->tester, arguments);
	fcinfo->isnull = answer.isnull;
	return answer.value;
}

Datum
xtree_call(PG_FUNCTION_ARGS)
{
	if (unlikely(fcinfo->flinfo->fn_extra == NULL))
		create_wrapper_site(fcinfo->flinfo, true);
	return test(fcinfo);
}

Datum
xtree_verdict(PG_FUNCTION_ARGS)
{
	if (unlikely(fcinfo->flinfo->fn_extra == NULL))
		create_wrapper_site(fcinfo->flinfo, false);
	return test(fcinfo);
}

static inline Datum
test_released(FunctionCallInfo fcinfo, const char *symbol, XtSurface surface)
{
	if (unlikely(fcinfo->flinfo->fn_extra == NULL))
		create_released_site(fcinfo->flinfo, symbol, surface);
	return test(fcinfo);
}

Datum
xtree_intersects(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "ST_Intersects", XT_PLANE);
}

Datum
xtree_contains(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "contains", XT_PLANE);
}

Datum
xtree_within(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "within", XT_PLANE);
}

Datum
xtree_covers(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "covers", XT_PLANE);
}

Datum
xtree_coveredby(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "coveredby", XT_PLANE);
}

Datum
xtree_dwithin(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "LWGEOM_dwithin", XT_PLANE);
}

Datum
xtree_dwithin_geography(PG_FUNCTION_ARGS)
{
	return test_released(fcinfo, "geography_dwithin", XT_GLOBE);
}
