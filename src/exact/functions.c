/*
 * functions.c
 *	  Tells PostGIS's predicates, and xtree's tests of them, from other functions.
 *
 * Names prove nothing, since anyone can make a function st_contains.  But only a
 * superuser can make one in C, so the library and the symbol are what count.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_language_d.h"
#include "catalog/pg_proc.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "exact/functions.h"

static const struct Known
{
	const char *name;   /* PostGIS's, in SQL */
	const char *symbol; /* and in its library */
	const char *test;   /* xtree's, in SQL */
	const char *test_symbol;
	XtCall call;
} known[] = {
	{"st_intersects",
	 "ST_Intersects",
	 "xtree_intersects",
	 "xtree_intersects",
	 {XT_INTERSECTS, false}},
	{"st_contains", "contains", "xtree_contains", "xtree_contains", {XT_CONTAINS, false}},
	{"st_within", "within", "xtree_within", "xtree_within", {XT_WITHIN, false}},
	{"st_covers", "covers", "xtree_covers", "xtree_covers", {XT_COVERS, false}},
	{"st_coveredby",
	 "coveredby",
	 "xtree_coveredby",
	 "xtree_coveredby",
	 {XT_COVERED_BY, false}},
	{"st_dwithin",
	 "LWGEOM_dwithin",
	 "xtree_dwithin",
	 "xtree_dwithin",
	 {XT_DWITHIN, false}},
	{"st_dwithin",
	 "geography_dwithin",
	 "xtree_dwithin",
	 "xtree_dwithin_geography",
	 {XT_DWITHIN, true}},
};

static bool
column_contains(HeapTuple function, AttrNumber column, const char *wanted, bool whole)
{
	bool isnull;
	Datum value = SysCacheGetAttr(PROCOID, function, column, &isnull);
	char *found = isnull ? NULL : TextDatumGetCString(value);

	return found != NULL &&
		   (whole ? strcmp(found, wanted) == 0 : strstr(found, wanted) != NULL);
}

/* Whether a row of pg_proc is a strict function that calls this symbol of this library.
 */
static bool
is_symbol(HeapTuple function, const char *library, const char *symbol)
{
	Form_pg_proc row = (Form_pg_proc) GETSTRUCT(function);

	return row->prolang == ClanguageId && row->proisstrict && !row->prosecdef &&
		   column_contains(function, Anum_pg_proc_prosrc, symbol, true) &&
		   column_contains(function, Anum_pg_proc_probin, library, false);
}

static const struct Known *
look_up(const FuncExpr *call)
{
	const struct Known *found = NULL;
	HeapTuple function;

	if (call->funcresulttype != BOOLOID || list_length(call->args) < 2)
		return NULL;
	function = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
	if (!HeapTupleIsValid(function))
		return NULL;
	for (const struct Known *entry = known; entry < known + lengthof(known); entry++)
	{
		int nargs = 2 + (entry->call.predicate == XT_DWITHIN) + entry->call.geography;

		if (list_length(call->args) == nargs &&
			namestrcmp(&((Form_pg_proc) GETSTRUCT(function))->proname, entry->name) ==
				0 &&
			is_symbol(function, "postgis-3", entry->symbol))
			found = entry;
	}
	ReleaseSysCache(function);
	return found;
}

bool
xt_recognise_call(const Node *expression, XtCall *call)
{
	const struct Known *found =
		IsA(expression, FuncExpr) ? look_up((const FuncExpr *) expression) : NULL;

	if (found != NULL)
		*call = found->call;
	return found != NULL;
}

Oid
xt_test_function(const FuncExpr *call)
{
	const struct Known *entry = look_up(call);
	Oid test = InvalidOid;
	CatCList *namesakes;

	/* The function may have been replaced since the call was recognised. */
	if (entry == NULL)
		return InvalidOid;
	namesakes = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(entry->test));
	for (int i = 0; i < namesakes->n_members; i++)
	{
		HeapTuple function = &namesakes->members[i]->tuple;

		if (is_symbol(function, "xtree", entry->test_symbol))
			test = ((Form_pg_proc) GETSTRUCT(function))->oid;
	}
	ReleaseCatCacheList(namesakes);

	/* A cached plan may be run by any role. */
	if (OidIsValid(test) && object_aclcheck(ProcedureRelationId, test, ACL_ID_PUBLIC,
											ACL_EXECUTE) != ACLCHECK_OK)
		return InvalidOid;
	return test;
}
