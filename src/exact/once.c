/*
 * once.c
 *	  xtree_once(), which calls a function only when its arguments have changed.
 *
 * A plan has it in place of a costly function in an argument of a test, if that argument
 * is the same for many candidates, as the buffer of an outer row is.  Its own arguments
 * are the function and that function's.  SQL cannot call it.
 */
#include "postgres.h"

#include "catalog/objectaccess.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pgstat.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "exact/statement.h"

PG_FUNCTION_INFO_V1(xtree_once);

typedef struct Storage
{
	int16 length;
	bool by_value;
} Storage;

typedef struct Memo
{
	XtStatement *statement;
	MemoryContext context; /* holds the arguments and the result that are remembered */
	Size size;             /* of those; 0 if there are none */
	NullableDatum result;
	Storage result_storage;
	Storage *storage; /* of each argument */
	Datum *arguments;
	FmgrInfo function;
	FunctionCallInfo call;
} Memo;

static Storage
storage_of(Oid type)
{
	Storage storage;

	get_typlenbyval(type, &storage.length, &storage.by_value);
	return storage;
}

static pg_noinline void
create_memo(FunctionCallInfo fcinfo)
{
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	const FuncExpr *own = castNode(FuncExpr, fcinfo->flinfo->fn_expr);
	FuncExpr *original =
		makeFuncExpr(PG_GETARG_OID(0), own->funcresulttype, list_copy_tail(own->args, 1),
					 own->funccollid, own->inputcollid, COERCE_EXPLICIT_CALL);
	int nargs = list_length(original->args);
	Memo *memo = palloc0(sizeof(Memo));

	InvokeFunctionExecuteHook(original->funcid);
	memo->statement = xt_statement_of(CurrentMemoryContext);
	memo->context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree once", ALLOCSET_SMALL_SIZES);
	memo->result_storage = storage_of(original->funcresulttype);
	memo->storage = palloc(nargs * sizeof(Storage));
	for (int i = 0; i < nargs; i++)
		memo->storage[i] = storage_of(exprType(list_nth(original->args, i)));
	memo->arguments = palloc(nargs * sizeof(Datum));
	fmgr_info(original->funcid, &memo->function);
	fmgr_info_set_expr((Node *) original, &memo->function);
	memo->call = palloc(SizeForFunctionCallInfo(nargs));
	InitFunctionCallInfoData(*memo->call, &memo->function, nargs, original->inputcollid,
							 NULL, NULL);
	fcinfo->flinfo->fn_extra = memo;
	MemoryContextSwitchTo(caller);
}

/*
 * Equal bytes are equal values.  So are two pointers to one toasted value, in a
 * statement.
 */
static bool
has_same_arguments(const Memo *memo, const NullableDatum *arguments)
{
	for (int i = 0; i < memo->call->nargs; i++)
		if (!datumIsEqual(memo->arguments[i], arguments[i].value,
						  memo->storage[i].by_value, memo->storage[i].length))
			return false;
	return true;
}

/* The bytes that a copy takes; too many for any memo if the value points into memory. */
static Size
size_of_copy(Datum value, Storage storage)
{
	const char *bytes = DatumGetPointer(value);

	if (storage.length == -1 && VARATT_IS_EXTERNAL(bytes) &&
		!VARATT_IS_EXTERNAL_ONDISK(bytes))
		return MaxAllocHugeSize / FUNC_MAX_ARGS;
	return datumGetSize(value, storage.by_value, storage.length);
}

/* Remember the arguments before the call, which may change them.  False if too large. */
static bool
remember_arguments(Memo *memo, const NullableDatum *arguments, Size *size)
{
	MemoryContext caller;

	*size = 1;
	for (int i = 0; i < memo->call->nargs; i++)
		*size += size_of_copy(arguments[i].value, memo->storage[i]);
	if (memo->statement->remembered + *size > (Size) work_mem * 1024)
		return false;
	caller = MemoryContextSwitchTo(memo->context);
	for (int i = 0; i < memo->call->nargs; i++)
		memo->arguments[i] = datumCopy(arguments[i].value, memo->storage[i].by_value,
									   memo->storage[i].length);
	MemoryContextSwitchTo(caller);
	return true;
}

static void
remember_result(Memo *memo, NullableDatum result, Size size)
{
	Storage storage = memo->result_storage;
	MemoryContext caller;

	size += result.isnull ? 0 : size_of_copy(result.value, storage);
	if (memo->statement->remembered + size > (Size) work_mem * 1024)
		return;
	caller = MemoryContextSwitchTo(memo->context);
	if (!result.isnull)
		result.value = datumCopy(result.value, storage.by_value, storage.length);
	MemoryContextSwitchTo(caller);
	memo->result = result;
	memo->size = size;
	memo->statement->remembered += size;
}

static NullableDatum
call_anew(Memo *memo, const NullableDatum *arguments)
{
	FunctionCallInfo call = memo->call;
	PgStat_FunctionCallUsage usage;
	NullableDatum result;
	bool remembers;
	Size size;

	memo->statement->remembered -= memo->size;
	memo->size = 0;
	MemoryContextReset(memo->context);
	remembers = remember_arguments(memo, arguments, &size);
	memcpy(call->args, arguments, call->nargs * sizeof(NullableDatum));
	call->isnull = false;
	pgstat_init_function_usage(call, &usage);
	result.value = FunctionCallInvoke(call);
	result.isnull = call->isnull;
	pgstat_end_function_usage(&usage, true);
	if (remembers)
		remember_result(memo, result, size);
	return result;
}

/*
 * The result lasts until the next call, and is given only to a test or to another of
 * these.
 */
Datum
xtree_once(PG_FUNCTION_ARGS)
{
	const NullableDatum *arguments = fcinfo->args + 1;
	NullableDatum result;
	Memo *memo;

	if (unlikely(fcinfo->flinfo->fn_extra == NULL))
		create_memo(fcinfo);
	memo = fcinfo->flinfo->fn_extra;
	result = memo->size > 0 && has_same_arguments(memo, arguments)
				 ? memo->result
				 : call_anew(memo, arguments);
	fcinfo->isnull = result.isnull;
	return result.value;
}
