/*
 * layout.c
 *	  How the columns of an index map to the axes and payload of its entries.
 */
#include "postgres.h"

#include "access/genam.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "errors.h"
#include "index/layout.h"

/* For a column whose axes vary, if its first value is NULL. */
#define DEFAULT_AXES 4

const XtKeyClass *
xt_key_class(Relation rel, int column)
{
	Oid function = index_getprocid(rel, (AttrNumber) (column + 1), XT_KEY_CLASS_PROC);

	if (!OidIsValid(function))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			errmsg(
				"the operator class of column %d of index \"%s\" lacks its support function",
				column + 1, RelationGetRelationName(rel)));
	return (const XtKeyClass *) DatumGetPointer(OidFunctionCall1(function, (Datum) 0));
}

static int32
present_typmod(Relation rel, int column)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(rel), column);
	int32 typmod = attribute->atttypmod;

	(void) getBaseTypeAndTypmod(attribute->atttypid, &typmod);
	return typmod;
}

static void
check_axes(Relation rel, const XtColumnFormat *formats)
{
	uint32 naxes = 0;

	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(rel); i++)
		naxes += formats[i].naxes;
	if (naxes > XT_MAX_KEY_AXES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("xtree index \"%s\" would have %u dimensions, and the limit is %d",
					   RelationGetRelationName(rel), naxes, XT_MAX_KEY_AXES),
				errhint("Index fewer columns, or move some of them to INCLUDE."));
}

bool
xt_formats_for_build(Relation rel, XtColumnFormat *formats)
{
	bool settled = true;

	memset(formats, 0, XT_MAX_COLUMNS * sizeof(XtColumnFormat));
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(rel); i++)
	{
		formats[i] =
			(XtColumnFormat) {present_typmod(rel, i), xt_key_class(rel, i)->naxes};
		settled &= formats[i].naxes > 0;
	}
	check_axes(rel, formats);
	return settled;
}

void
xt_formats_widen(Relation rel, XtColumnFormat *formats, const Datum *values,
				 const bool *isnull)
{
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(rel); i++)
	{
		const XtKeyClass *key_class = xt_key_class(rel, i);
		uint32 naxes;

		if (key_class->naxes > 0 || isnull[i])
			continue;
		naxes = key_class->count_axes(values[i]);
		formats[i].naxes = Max(formats[i].naxes, naxes);
	}
}

void
xt_formats_settle(Relation rel, XtColumnFormat *formats)
{
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(rel); i++)
		if (formats[i].naxes == 0)
			formats[i].naxes = DEFAULT_AXES;
	check_axes(rel, formats);
}

static void
init_key(XtKey *key, Relation rel, int column, uint32 version,
		 const XtColumnFormat *format)
{
	const XtKeyClass *key_class = xt_key_class(rel, column);
	Oid type = TupleDescAttr(RelationGetDescr(rel), column)->atttypid;

	if (format->naxes > XT_MAX_KEY_AXES ||
		(key_class->naxes > 0 && format->naxes != (uint32) key_class->naxes))
		xt_check_status(xt_fail(XT_CORRUPT, 0,
								"the metapage gives column %d %u dimensions", column + 1,
								format->naxes),
						rel);
	key->column = (XtColumn) {.key_class = key_class,
							  .type = rel->rd_opcintype[column],
							  .base_type = getBaseType(type),
							  .collation = rel->rd_indcollation[column],
							  .typmod = format->typmod,
							  .naxes = (int) format->naxes,
							  .context = CurrentMemoryContext};
	if (key_class->prepare != NULL)
		key_class->prepare(&key->column);
	key->shortened =
		version >= XT_FORMAT_SHORT_PAYLOADS && key->column.ordinates.count > 0;
	key->packed = key->shortened || (key->column.returnable && key_class->pack != NULL);

	/* ALTER TABLE can loosen a type modifier and keep the index's storage. */
	key->typmod = present_typmod(rel, column);
	key->returnable =
		key->column.returnable && (!key->packed || key->typmod == format->typmod);
}

static TupleDesc
included_columns(Relation rel)
{
	int nkeys = IndexRelationGetNumberOfKeyAttributes(rel);
	int count = IndexRelationGetNumberOfAttributes(rel) - nkeys;
	TupleDesc included;

	if (count == 0)
		return NULL;
	included = CreateTemplateTupleDesc(count);
	for (int i = 1; i <= count; i++)
		TupleDescCopyEntry(included, (AttrNumber) i, RelationGetDescr(rel),
						   (AttrNumber) (nkeys + i));
	return included;
}

static void
add_axes(XtShape *shape, int count, XtAxisKind kind, int unit)
{
	memset(shape->kind + shape->naxes, kind, count);
	memset(shape->unit + shape->naxes, unit, count);
	shape->naxes += count;
}

/* The sides of a box are in one unit.  Any other axis has its own, such as a hash's. */
static void
add_key_axes(XtShape *shape, const XtColumn *column)
{
	XtAxisKind kind = column->key_class->axis_kind;
	int first = shape->naxes;

	for (int axis = first; axis < first + column->naxes; axis++)
		add_axes(shape, 1, kind, kind == XT_AXIS_SPAN ? first : axis);
}

void
xt_layout_init(XtLayout *layout, Relation rel, uint32 version,
			   const XtColumnFormat *formats)
{
	XtShape *shape = &layout->boxed_shape;

	*layout = (XtLayout) {.settled = true,
						  .nkeys = IndexRelationGetNumberOfKeyAttributes(rel),
						  .last_packed = -1,
						  .included = included_columns(rel)};
	check_axes(rel, formats);
	layout->keys = palloc(layout->nkeys * sizeof(XtKey));
	shape->has_payload = layout->included != NULL;
	shape->dense_payloads = version >= XT_FORMAT_SHORT_PAYLOADS;
	for (int i = 0; i < layout->nkeys; i++)
	{
		XtKey *key = &layout->keys[i];

		init_key(key, rel, i, version, &formats[i]);
		key->first_axis = shape->naxes;
		add_key_axes(shape, &key->column);
		layout->settled &= key->column.naxes > 0;
		shape->has_payload |= key->packed;
		if (key->packed && layout->included == NULL)
			layout->last_packed = i;
	}
	layout->naxes = shape->naxes;
	layout->shape_with_states = *shape;
	add_axes(&layout->shape_with_states, layout->nkeys, XT_AXIS_INTEGER,
			 XT_UNIT_CATEGORY);
}
