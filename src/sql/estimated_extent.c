/*
 * estimated_extent.c
 *	  Makes PostGIS's ST_EstimatedExtent read xtree indexes.
 *
 * PostGIS reads only GiST's, and otherwise goes by ANALYZE's sample, which misses
 * outlying rows.  This code stands in for PostGIS's at each call.  So the catalogs stay
 * as they are, and the call may come from a plan, the planner's estimates or PL/pgSQL.
 *
 * By then the server has checked the right to execute the function, and has become its
 * owner if it is SECURITY DEFINER, as it is up to PostGIS 3.3.  The only other right
 * that PostGIS asks for is that to look up the table's name, which is done here in the
 * same way.
 *
 * Every call that xtree indexes cannot answer in full goes on to PostGIS.  Until one
 * such index is found, only the catalogs are read and no table is locked.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "cluster/catalog.h"
#include "keys/symbols.h"
#include "sql/argument.h"
#include "sql/boxes.h"
#include "sql/estimated_extent.h"

/* The xtree index that stands for the column in one table. */
typedef struct Source
{
	Oid table;
	Oid index; /* InvalidOid if there is none */
	int key;   /* the column's place in the index, from 0 */
} Source;

typedef struct Extent
{
	Oid geometry_type;
	const Source *source; /* being read */
	bool was_read;
	XtPlane plane;
	XtSides sides;
} Extent;

static char *
text_argument(FunctionCallInfo fcinfo, int number)
{
	return text_to_cstring(PG_GETARG_TEXT_PP(number));
}

/* PostGIS puts quotes around the names and escapes nothing; so the errors are its own. */
static Oid
table_argument(FunctionCallInfo fcinfo)
{
	char *name = psprintf("\"%s\"", text_argument(fcinfo, 0));

	if (PG_NARGS() > 2)
		name = psprintf("%s.\"%s\"", name, text_argument(fcinfo, 1));
	return DatumGetObjectId(DirectFunctionCall1(regclassin, CStringGetDatum(name)));
}

static Oid
method_of(Oid index)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
	Oid method = InvalidOid;

	if (HeapTupleIsValid(tuple))
	{
		method = ((Form_pg_class) GETSTRUCT(tuple))->relam;
		ReleaseSysCache(tuple);
	}
	return method;
}

/* The place of a table's column among the keys of an index, or -1. */
static int
find_key(Form_pg_index index, AttrNumber column)
{
	for (int key = 0; key < index->indnkeyatts; key++)
		if (index->indkey.values[key] == column)
			return key;
	return -1;
}

/*
 * PostGIS takes a partial index like any other.  Here one serves only if the column
 * has no index of GiST's or of ours that may cover more.
 */
static Source
choose_source(Oid table, const char *name, Oid xtree)
{
	AttrNumber column = get_attnum(table, name);
	Source whole = {.table = table};
	Source partial = whole;
	bool has_gist = false;
	Relation catalog;
	ScanKeyData of_table;
	SysScanDesc scan;
	HeapTuple tuple;

	if (column <= 0 || isOtherTempNamespace(get_rel_namespace(table)))
		return whole;
	ScanKeyInit(&of_table, Anum_pg_index_indrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(table));
	catalog = table_open(IndexRelationId, AccessShareLock);
	scan = systable_beginscan(catalog, IndexIndrelidIndexId, true, NULL, 1, &of_table);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_index row = (Form_pg_index) GETSTRUCT(tuple);
		Source found = {table, row->indexrelid, find_key(row, column)};

		if (found.key < 0 || !row->indisvalid || ReindexIsProcessingIndex(found.index))
			continue;
		has_gist |= method_of(found.index) == GIST_AM_OID;
		if (method_of(found.index) != xtree)
			continue;
		if (heap_attisnull(tuple, Anum_pg_index_indpred, NULL))
			whole = found;
		else
			partial = found;
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return OidIsValid(whole.index) || has_gist ? whole : partial;
}

/* A Source for each table that can hold rows; NIL if none of them has an index. */
static List *
list_sources(FunctionCallInfo fcinfo, Oid xtree)
{
	Oid table = table_argument(fcinfo);
	const char *column = text_argument(fcinfo, PG_NARGS() > 2 ? 2 : 1);
	bool parent_only = PG_NARGS() == 4 && PG_GETARG_BOOL(3);
	List *tables =
		parent_only ? list_make1_oid(table) : find_all_inheritors(table, NoLock, NULL);
	List *sources = NIL;
	bool any_index = false;
	ListCell *cell;

	/* A child may have a column that its parent lacks. */
	if (get_attnum(table, column) == InvalidAttrNumber)
		return NIL;
	foreach(cell, tables)
	{
		Source *source;

		CHECK_FOR_INTERRUPTS();
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_PARTITIONED_TABLE)
			continue;
		source = palloc(sizeof(Source));
		*source = choose_source(lfirst_oid(cell), column, xtree);
		any_index |= OidIsValid(source->index);
		sources = lappend(sources, source);
	}
	return any_index ? sources : NIL;
}

/* Such a table needs no index, and the parent of an inheritance tree often has none. */
static bool
is_empty_or_gone(Oid oid)
{
	Relation table = try_relation_open(oid, AccessShareLock);
	bool empty;

	if (table == NULL)
		return true;

	/* Queries leave out the temporary children of other sessions too. */
	empty = RELATION_IS_OTHER_TEMP(table) ||
			(RELKIND_HAS_STORAGE(table->rd_rel->relkind) &&
			 xt_index_is_reachable(table) && RelationGetNumberOfBlocks(table) == 0);
	relation_close(table, AccessShareLock);
	return empty;
}

static void
read_index(Relation heap, Relation rel, void *context)
{
	Extent *extent = context;
	const XtIndex *index = xt_index_find(rel);
	int key = extent->source->key;

	if (index == NULL || index->building ||
		index->layout.keys[key].column.key_class->postgis_family == NULL)
		return;
	xt_add_extent(rel, key, extent->geometry_type, &extent->plane, &extent->sides);
	extent->was_read = true;
}

/* False unless some index was read, and the indexes have left out no table with rows. */
static bool
read_sources(const List *sources, Extent *extent)
{
	bool any_read = false;
	ListCell *cell;

	foreach(cell, sources)
	{
		CHECK_FOR_INTERRUPTS();
		extent->source = lfirst(cell);
		extent->was_read = false;
		if (OidIsValid(extent->source->index))
			(void) xt_act_on_index(extent->source->index, XT_TO_MEASURE, read_index,
								   extent);
		if (!extent->was_read && !is_empty_or_gone(extent->source->table))
			return false;
		any_read |= extent->was_read;
	}
	return any_read;
}

/* By the type's input function, so as not to depend on PostGIS's layout of it. */
static Datum
make_box2d(Oid type, XtRectangle box)
{
	Oid input;
	Oid parameter;

	getTypeInputInfo(type, &input, &parameter);
	return OidInputFunctionCall(input,
								psprintf("BOX(%.17g %.17g,%.17g %.17g)", box.left,
										 box.bottom, box.right, box.top),
								parameter, -1);
}

static Datum
estimated_extent(PG_FUNCTION_ARGS)
{
	Oid function = fcinfo->flinfo->fn_oid;
	Oid xtree = get_am_oid(XT_AM_NAME, true);
	Extent extent = {.geometry_type = GetSysCacheOid2(
						 TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("geometry"),
						 ObjectIdGetDatum(get_func_namespace(function))),
					 .sides = XT_NO_SIDES};

	if (!fcinfo->flinfo->fn_strict || PG_NARGS() < 2 || PG_NARGS() > 4 ||
		!OidIsValid(xtree) || !OidIsValid(extent.geometry_type) ||
		!read_sources(list_sources(fcinfo, xtree), &extent))
		return xt_call_postgis(fcinfo);
	if (extent.sides.low[0] > extent.sides.high[0])
		PG_RETURN_NULL();
	return make_box2d(get_func_rettype(function),
					  xt_plane_bounds(&extent.plane, &extent.sides));
}

/* The second symbol is that of the function's older name, in legacy.sql. */
void
xt_estimated_extent_init(void)
{
	xt_stand_in("gserialized_estimated_extent", estimated_extent);
	xt_stand_in("geometry_estimated_extent", estimated_extent);
}
