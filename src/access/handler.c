/*
 * handler.c
 *	  Tells the server what the access method can do.
 */
#include "postgres.h"

#include "catalog/pg_amop.h"
#include "commands/extension.h"
#include "commands/vacuum.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "access/callbacks.h"
#include "errors.h"
#include "keys/key.h"
#include "settings.h"

static bool
has_ordering_operator(Oid opclass)
{
	CatCList *operators;
	bool found = false;
	Oid family;
	Oid type;

	if (!get_opclass_opfamily_and_input_type(opclass, &family, &type))
		return false;
	operators = SearchSysCacheList2(AMOPSTRATEGY, ObjectIdGetDatum(family),
									ObjectIdGetDatum(type));
	for (int i = 0; i < operators->n_members; i++)
		found |= ((Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple))->amoppurpose ==
				 AMOP_ORDER;
	ReleaseCatCacheList(operators);
	return found;
}

/* The server works out all other properties by itself. */
static bool
property(Oid index_oid, int attribute, IndexAMProperty which, const char *name,
		 bool *result, bool *isnull)
{
	Oid opclass;

	if (which != AMPROP_DISTANCE_ORDERABLE || attribute == 0)
		return false;
	opclass = get_index_column_opclass(index_oid, attribute);
	*result = OidIsValid(opclass) && has_ordering_operator(opclass);
	*isnull = false;
	return true;
}

/*
 * Refuse to create the extension without the preload.  At other times the
 * handler must work: an index has to open to be dropped, and PostgreSQL 18 asks
 * for the handler while it plans any query that has one of xtree's operators,
 * also in the script of another extension.
 */
static void
refuse_extension_without_preload(void)
{
	if (xt_preloaded || !creating_extension ||
		(CurrentExtensionObject != get_extension_oid("xtree", true) &&
		 CurrentExtensionObject != get_extension_oid("xtree_cube", true)))
		return;

	/* The context would be a page of the script's SQL, and bury the hint. */
	error_context_stack = NULL;
	xt_require_preload();
}

PG_FUNCTION_INFO_V1(xtree_handler);

Datum
xtree_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = palloc(sizeof(IndexAmRoutine));

	refuse_extension_without_preload();
	*routine =
		(IndexAmRoutine) {.type = T_IndexAmRoutine,
						  .amsupport = XT_KEY_CLASS_PROC,
						  .amcanorderbyop = true,
						  .amcanmulticol = true,
						  .amoptionalkey = true,
						  .amsearchnulls = true,
						  .amclusterable = true,
						  .ampredlocks = true,
						  .amcanparallel = true,
						  .amcaninclude = true,
						  .amusemaintenanceworkmem = true,
						  .amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL |
													 VACUUM_OPTION_PARALLEL_COND_CLEANUP,
						  .ambuild = xt_build,
						  .ambuildempty = xt_build_empty,
						  .ambuildphasename = xt_build_phase_name,
						  .aminsert = xt_insert,
						  .ambulkdelete = xt_bulk_delete,
						  .amvacuumcleanup = xt_vacuum_cleanup,
						  .amcanreturn = xt_can_return,
						  .amcostestimate = xt_cost_estimate,
						  .amoptions = xt_parse_options,
						  .amproperty = property,
						  .amvalidate = xt_validate,
						  .ambeginscan = xt_begin_scan,
						  .amrescan = xt_rescan,
						  .amgettuple = xt_get_tuple,
						  .amgetbitmap = xt_get_bitmap,
						  .amendscan = xt_end_scan,
						  .amestimateparallelscan = xt_estimate_parallel_scan,
						  .aminitparallelscan = xt_init_parallel_scan,
						  .amparallelrescan = xt_parallel_rescan};
	PG_RETURN_POINTER(routine);
}
