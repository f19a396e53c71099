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

/* XtColumn.state. */
typedef struct XtPostgisColumn
{
	/* Makes the key of the GiST family of this name; looked up on first use. */
	const char *gist_family;
	FmgrInfo compress;

	/* If returnable: how the usual point begins, and the size of its coordinates. */
	char point_head[XT_GS_POINT_HEAD_SIZE];
	Size point_size;

	/* Geography: the radius of the sphere of one SRID; zero if none is known. */
	int32 radius_srid;
	double radius;
} XtPostgisColumn;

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
 * Get the box of a key's argument.  If it has none to narrow the ranges by,
 * settle the condition without and return false.
 */
extern bool xt_postgis_argument(XtColumn *column, ScanKey key, XtCondition *condition,
								uint64 *words);

/*
 * Have an ordering measure from a tame planar box, less what the operators'
 * rounding may take off: the nearest point of an arc can stray from its box.
 */
extern void xt_postgis_order_from(XtOrdering *ordering, const uint64 *words, int naxes);

#endif
