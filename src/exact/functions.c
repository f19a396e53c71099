/*
 * functions.c
 *	  Tells PostGIS's predicates, and xtree's tests of them, from other functions.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/lsyscache.h"

#include "exact/functions.h"
#include "keys/symbols.h"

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

static const struct Known *
look_up(const FuncExpr *call)
{
	const XtSymbol *symbol = xt_postgis_symbol(call->funcid);

	if (symbol == NULL || !symbol->strict || !symbol->plain || symbol->result != BOOLOID)
		return NULL;
	for (const struct Known *entry = known; entry < known + lengthof(known); entry++)
		if (symbol->nargs ==
				2 + (entry->call.predicate == XT_DWITHIN) + entry->call.geography &&
			strcmp(NameStr(symbol->name), entry->symbol) == 0 &&
			strcmp(get_func_name(call->funcid), entry->name) == 0)
			return entry;
	return NULL;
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

	/* The function may have been replaced since the call was recognised. */
	return entry != NULL ? xt_own_function(entry->test, entry->test_symbol) : InvalidOid;
}
