/*
 * key.h
 *	  What the access method needs from an indexed type: value to box,
 *	  operator to box test, and a bound on distance.
 *
 * An operator class has one support function, (internal) returns internal,
 * which returns its XtKeyClass.  Callbacks may allocate in the current memory
 * context, which the caller resets.
 */
#ifndef XT_KEY_H
#define XT_KEY_H

#include "access/skey.h"
#include "catalog/pg_collation_d.h"
#include "fmgr.h"

#include "tree/axis.h"

#define XT_KEY_CLASS_PROC 1

/*
 * The collation of a scan key that PostGIS derived from one of its predicates,
 * such as ~ from ST_Contains.  PostGIS's types have no collation, so no other key
 * of theirs has one, and their operators ignore it.
 */
#define XT_DERIVED_KEY_COLLATION C_COLLATION_OID

/* The numbers are stored, and a search relies on their order. */
typedef enum XtKeyState
{
	XT_KEY_NULL = 0,
	XT_KEY_BOXED = 1, /* it has a box that operators and distances respect */
	XT_KEY_EMPTY = 2, /* it has no box, and all such values are at one distance */
	XT_KEY_ODD = 3    /* NaN and the like: any operator is rechecked on it */
} XtKeyState;

typedef struct XtKeyClass XtKeyClass;

/* A key column of one index. */
typedef struct XtColumn
{
	const XtKeyClass *key_class;
	Oid type;              /* the operator class's input type */
	int32 typmod;          /* when the index was built, through any domain */
	int naxes;             /* the class's, or the index's choice if that varies */
	MemoryContext context; /* lives as long as the column */

	/* Set by prepare(). */
	bool returnable; /* unpack() gives the value back, byte for byte */
	void *state;     /* the class's own */
} XtColumn;

/* The conditions on one column, which each of its scan keys narrows further. */
typedef struct XtCondition
{
	XtRange *ranges; /* one for each axis; they apply to boxed values only */
	bool boxed;      /* can a boxed value match? */
	bool empty;      /* can an empty value match?  If both can, it is rechecked */
	bool recheck;    /* can a value pass all this and still not match? */
} XtCondition;

/* A distance as ORDER BY sees it: NaN after all numbers, and NULL after NaN. */
typedef struct XtDistance
{
	double value;
	bool isnull;
	bool exact; /* the operator's own result; else never more than that */
} XtDistance;

/* One ORDER BY operator with its argument, which is not NULL. */
typedef struct XtOrdering
{
	ScanKey key;
	XtTarget target;     /* first_axis counts from the column's own first */
	XtDistance of_empty; /* of every empty value */
	bool constant;       /* all boxed values are at of_boxed; target is unused */
	XtDistance of_boxed;
	double argument[4]; /* the class's own; zero at first, and kept over rescans */
	int flags;          /* the class's own, from order() to distance() */
} XtOrdering;

/* A value as pack() wrote it; not aligned. */
typedef struct XtPacked
{
	const char *data;
	Size size;
} XtPacked;

/* No more than this may come from pack(). */
#define XT_MAX_PACKED_SIZE 127

/* Room that unpack() is given for the value, aligned as by palloc. */
#define XT_UNPACKED_SIZE 160

struct XtKeyClass
{
	XtAxisKind axis_kind;

	/* The number of axes; 0 if values differ, and count_axes() tells. */
	int naxes;

	/*
	 * The index gives such a column as many axes as it sees fit, so extract()
	 * must cope with values that have more, and with those that have fewer.
	 */
	int (*count_axes)(Datum value);

	/* The PostGIS GiST family for which the planner is to take this one, or NULL. */
	const char *postgis_family;

	/* Finish setting up a column.  May be NULL. */
	void (*prepare)(XtColumn *column);

	/* Classify a value that is not NULL and, if it is boxed, fill one word an axis. */
	XtKeyState (*extract)(XtColumn *column, Datum value, uint64 *words);

	/* Narrow the condition by a key whose argument is not NULL. */
	void (*narrow)(XtColumn *column, ScanKey key, XtCondition *condition);

	/* Fill an ordering from its key.  NULL if the class has no ORDER BY operator. */
	void (*order)(XtColumn *column, XtOrdering *ordering);

	/*
	 * The distance of a boxed entry.  packed is NULL unless the column is
	 * returnable; if it is, and the answer is not exact, the caller asks the
	 * operator itself.  May be NULL: the target's bound then serves.
	 */
	XtDistance (*distance)(XtColumn *column, const XtOrdering *ordering,
						   const uint64 *words, const XtPacked *packed);

	/*
	 * For a returnable column: write what unpack() needs besides the words,
	 * and return its size.  NULL if the words are enough.  unpack() gets valid
	 * words only for a boxed value, and builds one passed by reference in room.
	 */
	Size (*pack)(XtColumn *column, Datum value, char *data);
	Datum (*unpack)(XtColumn *column, const uint64 *words, const XtPacked *packed,
					char *room);
};

/* PostGIS's GiST family of that name, in the schema of that type; or InvalidOid. */
extern Oid xt_postgis_family(Oid type, const char *name);

#endif
