/*
 * enum.c
 *	  Enumerated types.
 *
 * The axis has a label's OID, which never changes.  Its place in the order does:
 * ALTER TYPE ... ADD VALUE can renumber all labels.  So a search by order asks the
 * catalog which labels match, and takes the OIDs from the least to the greatest.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_enum.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "keys/class.h"
#include "keys/scalar.h"

typedef struct Label
{
	Oid oid;
	float4 place; /* in the type's order */
} Label;

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	words[0] = xt_integer_coordinate(DatumGetObjectId(value));
	return XT_KEY_BOXED;
}

/*
 * A list of a type's labels.  They are read under one new snapshot, so their places
 * are of one numbering, and no row that the scan can see has a label that is missing.
 */
static List *
read_labels(Oid type)
{
	Relation catalog = table_open(EnumRelationId, AccessShareLock);
	List *labels = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	InvalidateCatalogSnapshot();
	ScanKeyInit(&key, Anum_pg_enum_enumtypid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(type));
	scan = systable_beginscan(catalog, EnumTypIdLabelIndexId, true, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_enum row = (Form_pg_enum) GETSTRUCT(tuple);
		Label *label = palloc(sizeof(Label));

		*label = (Label) {row->oid, row->enumsortorder};
		labels = lappend(labels, label);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return labels;
}

static const Label *
find_label(const List *labels, Oid oid)
{
	const ListCell *cell;

	foreach(cell, labels)
	{
		if (((const Label *) lfirst(cell))->oid == oid)
			return lfirst(cell);
	}
	return NULL;
}

static bool
matches(const Label *label, StrategyNumber strategy, const Label *argument)
{
	if (label == argument)
		return strategy == BTLessEqualStrategyNumber ||
			   strategy == BTGreaterEqualStrategyNumber;
	return (label->place < argument->place) == (strategy < BTEqualStrategyNumber);
}

static void
narrow_by_order(XtColumn *column, ScanKey key, XtCondition *condition)
{
	const List *labels = read_labels(column->base_type);
	const Label *argument = find_label(labels, DatumGetObjectId(key->sk_argument));
	Oid least = OID_MAX;
	Oid most = InvalidOid;
	const ListCell *cell;

	/* The label's transaction has rolled back.  The operator will say so. */
	if (argument == NULL)
	{
		condition->recheck = true;
		return;
	}
	foreach(cell, labels)
	{
		const Label *label = lfirst(cell);

		if (!matches(label, key->sk_strategy, argument))
			continue;
		least = Min(least, label->oid);
		most = Max(most, label->oid);
	}
	foreach(cell, labels)
	{
		const Label *label = lfirst(cell);

		condition->recheck |= label->oid > least && label->oid < most &&
							  !matches(label, key->sk_strategy, argument);
	}
	xt_narrow_axis(condition, 0, xt_integer_coordinate(least),
				   xt_integer_coordinate(most));
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 coordinate = xt_integer_coordinate(DatumGetObjectId(key->sk_argument));

	if (key->sk_strategy == BTEqualStrategyNumber ||
		key->sk_strategy == XT_NOT_EQUAL_STRATEGY)
		xt_narrow_scalar(condition, key->sk_strategy, coordinate, coordinate);
	else if (IsolationIsSerializable())
	{
		/* The limits are also what the scan locks, and a later label has any OID. */
		condition->recheck = true;
	}
	else
		narrow_by_order(column, key, condition);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	return ObjectIdGetDatum((Oid) xt_coordinate_integer(words[0]));
}

XT_KEY_CLASS(xtree_enum_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 1,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
