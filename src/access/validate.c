/*
 * validate.c
 *	  Checks the catalog entries of an operator class.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "access/callbacks.h"
#include "keys/key.h"

static bool
complain(const FormData_pg_opclass *opclass, const char *fault)
{
	ereport(INFO, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			errmsg("operator class \"%s\" of access method xtree %s",
				   NameStr(opclass->opcname), fault));
	return false;
}

static bool
validate_operator(const FormData_pg_opclass *opclass, const XtKeyClass *key_class,
				  const FormData_pg_amop *member)
{
	const char *name = format_operator(member->amopopr);
	bool orders = member->amoppurpose == AMOP_ORDER;

	if (!check_amop_signature(member->amopopr, orders ? FLOAT8OID : BOOLOID,
							  member->amoplefttype, member->amoprighttype))
		return complain(opclass,
						psprintf("has operator %s with the wrong signature", name));
	if (orders && (key_class->order == NULL ||
				   !opfamily_can_sort_type(member->amopsortfamily, FLOAT8OID)))
		return complain(opclass, psprintf("cannot order by operator %s", name));
	return true;
}

static bool
validate_class(const FormData_pg_opclass *opclass)
{
	Oid type = opclass->opcintype;
	Oid function = get_opfamily_proc(opclass->opcfamily, type, type, XT_KEY_CLASS_PROC);
	const XtKeyClass *key_class;
	CatCList *operators;
	bool valid = true;

	if (!OidIsValid(function))
		return complain(opclass, "lacks support function 1");
	if (!check_amproc_signature(function, INTERNALOID, true, 1, 1, INTERNALOID))
		return complain(opclass, "has a support function with the wrong signature");
	key_class =
		(const XtKeyClass *) DatumGetPointer(OidFunctionCall1(function, (Datum) 0));
	operators = SearchSysCacheList2(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily),
									ObjectIdGetDatum(type));
	if (operators->n_members == 0)
		valid = complain(opclass, "has no operator");
	for (int i = 0; i < operators->n_members; i++)
		valid &= validate_operator(
			opclass, key_class, (Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple));
	ReleaseCatCacheList(operators);
	return valid;
}

bool
xt_validate(Oid opclass)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass));
	bool valid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);
	valid = validate_class((Form_pg_opclass) GETSTRUCT(tuple));
	ReleaseSysCache(tuple);
	return valid;
}
