/*
 * symbols.c
 *	  Recognising PostGIS's functions in the catalog, and standing in for their code.
 *
 * Names prove nothing, since anyone can make a function st_contains.  But only a
 * superuser can make one in C, so the library and the symbol are what count.
 *
 * A changed catalog entry would not survive an upgrade of PostGIS.  So a stand-in takes
 * the place of PostGIS's code through the function manager's hook, just before a call.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_language_d.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/syscache.h"

#include "compat.h"
#include "keys/symbols.h"

#define POSTGIS_LIBRARY "postgis-3"
#define OWN_LIBRARY "xtree"

#define MOST_STAND_INS 8

typedef struct StandIn
{
	const char *symbol;
	PGFunction code;
} StandIn;

static StandIn stand_ins[MOST_STAND_INS];
static int nstand_ins;

/* Each function that was asked about.  One that is not PostGIS's has an empty name. */
static HTAB *symbols;
static bool symbols_are_stale;

static needs_fmgr_hook_type next_needs_hook;
static fmgr_hook_type next_call_hook;

static char *
text_column(HeapTuple function, AttrNumber column)
{
	bool isnull;
	Datum value = SysCacheGetAttr(PROCOID, function, column, &isnull);

	return isnull ? "" : TextDatumGetCString(value);
}

static bool
is_in_library(HeapTuple function, const char *library)
{
	return ((Form_pg_proc) GETSTRUCT(function))->prolang == ClanguageId &&
		   strstr(text_column(function, Anum_pg_proc_probin), library) != NULL;
}

static bool
is_plain(HeapTuple function)
{
	return !((Form_pg_proc) GETSTRUCT(function))->prosecdef &&
		   heap_attisnull(function, Anum_pg_proc_proconfig, NULL);
}

static NameData
name_of_type(Oid oid)
{
	HeapTuple type = SearchSysCache1(TYPEOID, ObjectIdGetDatum(oid));
	NameData name = {0};

	if (HeapTupleIsValid(type))
	{
		name = ((Form_pg_type) GETSTRUCT(type))->typname;
		ReleaseSysCache(type);
	}
	return name;
}

static XtSymbol
read_symbol(Oid oid)
{
	HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));
	XtSymbol symbol = {.function = oid};
	Form_pg_proc row;

	if (!HeapTupleIsValid(function))
		return symbol;
	row = (Form_pg_proc) GETSTRUCT(function);
	if (row->pronargs > 0 && is_in_library(function, POSTGIS_LIBRARY))
	{
		namestrcpy(&symbol.name, text_column(function, Anum_pg_proc_prosrc));
		symbol.first_type = name_of_type(row->proargtypes.values[0]);
		symbol.result = row->prorettype;
		symbol.nargs = row->pronargs;
		symbol.strict = row->proisstrict;
		symbol.plain = is_plain(function);
	}
	ReleaseSysCache(function);
	return symbol;
}

static void
on_change_of_function(Datum argument, int cache, uint32 hash)
{
	symbols_are_stale = true;
}

static void
forget_symbols(void)
{
	HASHCTL layout = {.keysize = sizeof(Oid), .entrysize = sizeof(XtSymbol)};

	if (symbols != NULL)
		hash_destroy(symbols);
	symbols = NULL;
	symbols_are_stale = false;
	symbols = hash_create("xtree symbols", 32, &layout, HASH_ELEM | HASH_BLOBS);
}

static XtSymbol *
find_symbol(Oid function)
{
	XtSymbol *known;

	if (function < FirstNormalObjectId)
		return NULL;
	if (symbols == NULL || symbols_are_stale)
		forget_symbols();
	known = hash_search(symbols, &function, HASH_FIND, NULL);
	if (known == NULL)
	{
		XtSymbol symbol = read_symbol(function);

		known = hash_search(symbols, &function, HASH_ENTER, NULL);
		*known = symbol;
	}
	return NameStr(known->name)[0] != '\0' ? known : NULL;
}

const XtSymbol *
xt_postgis_symbol(Oid function)
{
	return find_symbol(function);
}

bool
xt_is_public_function(Oid function)
{
	return object_aclcheck(ProcedureRelationId, function, ACL_ID_PUBLIC, ACL_EXECUTE) ==
		   ACLCHECK_OK;
}

Oid
xt_own_function(const char *name, const char *symbol)
{
	CatCList *namesakes = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid found = InvalidOid;

	for (int i = 0; i < namesakes->n_members; i++)
	{
		HeapTuple function = &namesakes->members[i]->tuple;
		Form_pg_proc row = (Form_pg_proc) GETSTRUCT(function);

		if (is_in_library(function, OWN_LIBRARY) && row->proisstrict &&
			is_plain(function) &&
			strcmp(text_column(function, Anum_pg_proc_prosrc), symbol) == 0)
			found = row->oid;
	}
	ReleaseCatCacheList(namesakes);
	return OidIsValid(found) && xt_is_public_function(found) ? found : InvalidOid;
}

static PGFunction
load_code(Oid oid)
{
	HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));
	PGFunction code;

	if (!HeapTupleIsValid(function))
		elog(ERROR, "cache lookup failed for function %u", oid);
	code = (PGFunction) load_external_function(text_column(function, Anum_pg_proc_probin),
											   text_column(function, Anum_pg_proc_prosrc),
											   true, NULL);
	ReleaseSysCache(function);
	return code;
}

Datum
xt_call_postgis(FunctionCallInfo fcinfo)
{
	Oid function = fcinfo->flinfo->fn_oid;
	XtSymbol *symbol = find_symbol(function);
	PGFunction code = symbol != NULL ? symbol->code : NULL;

	if (code == NULL)
	{
		code = load_code(function);

		/* Loading a library can look up functions, and so drop the entry. */
		symbol = find_symbol(function);
		if (symbol != NULL)
			symbol->code = code;
	}
	return code(fcinfo);
}

void
xt_stand_in(const char *symbol, PGFunction code)
{
	if (nstand_ins == MOST_STAND_INS)
		elog(ERROR, "too many stand-ins for functions of PostGIS");
	stand_ins[nstand_ins++] = (StandIn) {symbol, code};
}

static PGFunction
stand_in_for(Oid function)
{
	const XtSymbol *symbol = find_symbol(function);

	for (int i = 0; symbol != NULL && i < nstand_ins; i++)
		if (strcmp(NameStr(symbol->name), stand_ins[i].symbol) == 0)
			return stand_ins[i].code;
	return NULL;
}

static bool
needs_call_hook(Oid function)
{
	return (next_needs_hook != NULL && next_needs_hook(function)) ||
		   stand_in_for(function) != NULL;
}

/* The server calls this also for each function that has a SET clause or is a definer. */
static void
on_call(FmgrHookEventType event, FmgrInfo *function, Datum *private)
{
	PGFunction code;

	if (next_call_hook != NULL)
		next_call_hook(event, function, private);
	if (event == FHET_START && (code = stand_in_for(function->fn_oid)) != NULL)
		function->fn_addr = code;
}

void
xt_symbols_init(void)
{
	CacheRegisterSyscacheCallback(PROCOID, on_change_of_function, (Datum) 0);
	next_needs_hook = needs_fmgr_hook;
	needs_fmgr_hook = needs_call_hook;
	next_call_hook = fmgr_hook;
	fmgr_hook = on_call;
}
