/*
 * postgis.c
 *	  Columns of geometry and geography: their keys, the points that they can
 *	  return, and the way to PostGIS's catalog entries.
 *
 * A column declared to hold points packs each as one of
 *
 *	- its coordinates, if its SRID, flags and type are those of the declaration
 *	- its whole contents, whose size is never a multiple of eight
 *	- nothing, if it is too large.  Such a value can arrive only after ALTER TABLE
 *	  has dropped the declaration, and from then on the index returns no values.
 *	  A damaged value that could be mistaken for coordinates also packs as nothing.
 */
#include "postgres.h"

#include "access/gist.h"
#include "access/htup_details.h"
#include "catalog/pg_am.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "keys/postgis.h"

/*
 * The largest value whose vertices are inspected before it is indexed.
 * Larger values are as a rule toasted, and fetching them whole would take
 * longer than all the rest of a build.  Their cached box is trusted.
 */
#define MAX_INSPECTED_SIZE 2000

/* The fields of PostGIS's type modifier. */
#define TYPMOD_M 0x01
#define TYPMOD_Z 0x02
#define TYPMOD_TYPE(typmod) (((typmod) >> 2) & 0x3F)
#define TYPMOD_SRID(typmod) (((typmod) >> 8) & 0x1FFFFF)

/* How far rounding may put a planar distance below the distance between the boxes. */
#define RELATIVE_SLACK 1e-9
#define ABSOLUTE_SLACK 1e-12

Oid
xt_postgis_family(Oid type, const char *name)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));
	Oid schema;

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;
	schema = ((Form_pg_type) GETSTRUCT(tuple))->typnamespace;
	ReleaseSysCache(tuple);
	return GetSysCacheOid3(OPFAMILYAMNAMENSP, Anum_pg_opfamily_oid,
						   ObjectIdGetDatum(GIST_AM_OID), CStringGetDatum(name),
						   ObjectIdGetDatum(schema));
}

XtPacked
xt_postgis_gist_key(XtColumn *column, Datum value)
{
	XtPostgisColumn *state = column->state;
	GISTENTRY entry;
	Datum result;

	if (!OidIsValid(state->compress))
	{
		Oid family = xt_postgis_family(column->type, state->gist_family);

		state->compress =
			get_opfamily_proc(family, column->type, column->type, GIST_COMPRESS_PROC);
		if (!OidIsValid(state->compress))
			ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
							errmsg("PostGIS operator family \"%s\" does not exist",
								   state->gist_family),
							errhint("Repair or upgrade the postgis extension.")));
	}
	gistentryinit(entry, value, NULL, NULL, InvalidOffsetNumber, true);

	/* By OID each time, since an upgrade can give the function another library. */
	result = OidFunctionCall1(state->compress, PointerGetDatum(&entry));
	return xt_varlena_bytes(((GISTENTRY *) DatumGetPointer(result))->key);
}

/* A geography's box is geocentric, so no axis of it lies around an ordinate. */
static void
describe_ordinates(XtColumn *column, uint8 flags)
{
	XtOrdinates *ordinates = &column->ordinates;

	for (int axis = 0; axis < XT_GS_AXES; axis++)
	{
		if ((axis == XT_GS_AXIS_Z && !(flags & XT_GS_Z)) ||
			(axis == XT_GS_AXIS_M && !(flags & XT_GS_M)))
			continue;
		ordinates->axis[ordinates->count++] =
			axis < column->naxes && !(flags & XT_GS_GEODETIC) ? axis : XT_NO_SPAN;
	}
}

static void
prepare(XtColumn *column, const char *gist_family, uint8 flags)
{
	XtPostgisColumn *state = MemoryContextAllocZero(column->context, sizeof(*state));
	int32 typmod = column->typmod;

	state->gist_family = gist_family;
	column->state = state;
	column->returnable = typmod >= 0 && TYPMOD_TYPE(typmod) == XT_GS_POINT;
	if (!column->returnable)
		return;
	flags |= ((typmod & TYPMOD_Z) ? XT_GS_Z : 0) | ((typmod & TYPMOD_M) ? XT_GS_M : 0);
	xt_gserialized_point_head(state->point_head, TYPMOD_SRID(typmod), flags);
	state->point_size = xt_gserialized_vertex_size(flags);
	describe_ordinates(column, flags);
}

bool
xt_postgis_requires_srid(int32 typmod, int32 srid)
{
	return typmod >= 0 && srid > 0 && TYPMOD_SRID(typmod) == srid;
}

int32
xt_postgis_required_srid(int32 typmod)
{
	return typmod >= 0 ? TYPMOD_SRID(typmod) : 0;
}

bool
xt_postgis_refuses_polygons(int32 typmod)
{
	int type = TYPMOD_TYPE(typmod);

	return typmod >= 0 && (type == XT_GS_POINT || type == XT_GS_MULTIPOINT ||
						   type == XT_GS_LINE || type == XT_GS_MULTILINE);
}

bool
xt_postgis_takes_only_points(int32 typmod)
{
	int type = TYPMOD_TYPE(typmod);

	return typmod >= 0 && (type == XT_GS_POINT || type == XT_GS_MULTIPOINT);
}

void
xt_prepare_geometry(XtColumn *column)
{
	prepare(column, "gist_geometry_ops_nd", 0);
}

void
xt_prepare_geography(XtColumn *column)
{
	prepare(column, "gist_geography_ops", XT_GS_GEODETIC);
}

XtKeyState
xt_postgis_extract(XtColumn *column, Datum value, uint64 *words)
{
	XtBoxKind kind = xt_gserialized_box(column, value, MAX_INSPECTED_SIZE, words);

	if (kind == XT_BOX_TAME)
		return XT_KEY_BOXED;
	return kind == XT_BOX_NONE ? XT_KEY_EMPTY : XT_KEY_ODD;
}

bool
xt_postgis_argument(XtColumn *column, ScanKey key, XtEmptyMatches matches,
					XtCondition *condition, uint64 *words)
{
	XtBoxKind kind = xt_gserialized_box(column, key->sk_argument, 0, words);

	if (kind == XT_BOX_UNKNOWN)
	{
		condition->recheck = true;
		return false;
	}
	if (kind == XT_BOX_NONE)
	{
		condition->boxed &= matches.argument;
		condition->empty &= matches.both;
		condition->recheck = true;
		return false;
	}
	condition->empty &= matches.value;
	return true;
}

void
xt_postgis_order_from(XtOrdering *ordering, const uint64 *words, int naxes)
{
	XtTarget *target = &ordering->target;
	double magnitude = 0.0;

	xt_order_from(ordering, XT_METRIC_EUCLID, words, naxes);

	/* M is left out: it may be a time, and dwarf every distance. */
	for (int axis = 0; axis < Min(naxes, XT_GS_AXIS_M); axis++)
	{
		if (words[axis] != XT_WHOLE_SPAN)
			magnitude += Max(fabsf(target->low[axis]), fabsf(target->high[axis]));
	}
	target->slack = magnitude * RELATIVE_SLACK + ABSOLUTE_SLACK;
}

/* The usual size is spelled out, so that the compiler inlines that copy. */
static inline void
copy_coordinates(char *to, const char *from, Size size)
{
	if (likely(size == 2 * sizeof(double)))
		memcpy(to, from, 2 * sizeof(double));
	else
		memcpy(to, from, size);
}

Size
xt_postgis_pack(XtColumn *column, Datum value, char *data)
{
	const XtPostgisColumn *state = column->state;
	XtPacked bytes;

	if (xt_varlena_size(value) > XT_MAX_PACKED_SIZE)
		return 0;
	bytes = xt_varlena_bytes(value);
	if (bytes.size == XT_GS_POINT_HEAD_SIZE + state->point_size &&
		memcmp(bytes.data, state->point_head, XT_GS_POINT_HEAD_SIZE) == 0)
	{
		copy_coordinates(data, bytes.data + XT_GS_POINT_HEAD_SIZE, state->point_size);
		return state->point_size;
	}
	if (bytes.size == state->point_size)
		return 0;
	memcpy(data, bytes.data, bytes.size);
	return bytes.size;
}

Datum
xt_postgis_unpack(XtColumn *column, const uint64 *words, const XtPacked *packed,
				  char *room)
{
	const XtPostgisColumn *state = column->state;

	if (likely(packed->size == state->point_size))
	{
		SET_VARSIZE(room, VARHDRSZ + XT_GS_POINT_HEAD_SIZE + packed->size);
		memcpy(VARDATA(room), state->point_head, XT_GS_POINT_HEAD_SIZE);
		copy_coordinates(VARDATA(room) + XT_GS_POINT_HEAD_SIZE, packed->data,
						 packed->size);
		return PointerGetDatum(room);
	}
	if (packed->size < XT_GS_POINT_HEAD_SIZE || packed->size > XT_MAX_PACKED_SIZE)
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("xtree index on points holds a value that is not a point"),
						errhint("Please REINDEX it.")));
	SET_VARSIZE(room, VARHDRSZ + packed->size);
	memcpy(VARDATA(room), packed->data, packed->size);
	return PointerGetDatum(room);
}
