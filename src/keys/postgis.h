/*
 * postgis.h
 *	  What the classes for geometry and geography share.
 */
#ifndef XT_POSTGIS_H
#define XT_POSTGIS_H

#include "keys/gserialized.h"

/* PostGIS's strategy numbers for ORDER BY. */
#define XT_POSTGIS_DISTANCE 13
#define XT_POSTGIS_BOX_DISTANCE 14
#define XT_POSTGIS_APPROACH_DISTANCE 20

/* With which empty operands an operator may be true.  Such a match is rechecked. */
typedef struct XtEmptyMatches
{
	bool value;    /* the column's value alone is empty */
	bool argument; /* the argument alone is empty */
	bool both;
} XtEmptyMatches;

#define XT_NO_EMPTY_MATCHES ((XtEmptyMatches) {0})

/* What one operator has answered for empty operands. */
typedef struct XtAskedOperator
{
	PGFunction function; /* the code that answered; NULL if none was asked yet */
	XtEmptyMatches matches;
} XtAskedOperator;

/* XtColumn.state. */
typedef struct XtPostgisColumn
{
	/* A GiST family, and the function that makes its keys; looked up on first use. */
	const char *gist_family;
	Oid compress;
	bool never_ask;  /* leave such a box unknown, since the function can fail */
	bool never_fail; /* do that only for a value on which it may fail */

	/* If returnable: the head of a point as declared, and its coordinates' size. */
	char point_head[XT_GS_POINT_HEAD_SIZE];
	Size point_size;

	/* Planar geometry: the operators ~ and @. */
	XtAskedOperator contains;
	XtAskedOperator within;
} XtPostgisColumn;

/* Whether a scan key on a column of PostGIS's has the flag XT_CONTACT_KEY_COLLATION. */
static inline bool
xt_is_contact_key(const ScanKeyData *key)
{
	return key->sk_collation == XT_CONTACT_KEY_COLLATION;
}

/* Whether a column's type modifier makes PostGIS refuse every SRID but this. */
extern bool xt_postgis_requires_srid(int32 typmod, int32 srid);

/* The only SRID that it lets PostGIS accept; 0 if it names none. */
extern int32 xt_postgis_required_srid(int32 typmod);

/* Whether it makes PostGIS refuse all but points and straight lines. */
extern bool xt_postgis_refuses_polygons(int32 typmod);

/* Whether it makes PostGIS refuse all but points and multipoints. */
extern bool xt_postgis_takes_only_points(int32 typmod);

/* The two prepare() callbacks. */
extern void xt_prepare_geometry(XtColumn *column);
extern void xt_prepare_geography(XtColumn *column);

extern XtKeyState xt_postgis_extract(XtColumn *column, Datum value, uint64 *words);
extern Size xt_postgis_pack(XtColumn *column, Datum value, char *data);
extern Datum xt_postgis_unpack(XtColumn *column, const uint64 *words,
							   const XtPacked *packed, char *room);

/* The N-D key that GiST would store: pairs of float32, or none. */
extern XtPacked xt_postgis_gist_key(XtColumn *column, Datum value);

/*
 * Fill words with the box of a key's argument, by which the caller then narrows
 * the ranges; the rest of the condition is narrowed here.  Returns false if the
 * argument has no known box.
 */
extern bool xt_postgis_argument(XtColumn *column, ScanKey key, XtEmptyMatches matches,
								XtCondition *condition, uint64 *words);

/*
 * Have an ordering measure from a tame planar box.  Its bounds are lowered a little,
 * because rounding can put the nearest point of an arc outside the arc's box.
 */
extern void xt_postgis_order_from(XtOrdering *ordering, const uint64 *words, int naxes);

#endif
