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
#include "tree/ordinates.h"

#define XT_KEY_CLASS_PROC 1

/*
 * The collation of a scan key that was derived from a call, as ~ is from ST_Contains, if
 * the call holds only for values that intersect the key's argument.  A scan key has no
 * better place for a flag.  PostGIS's types have no collation, and its operators ignore
 * it.
 */
#define XT_CONTACT_KEY_COLLATION C_COLLATION_OID

/* What kind of key a value has.  The numbers are stored, and searched by range. */
typedef enum XtKeyState
{
	XT_KEY_NULL = 0,
	XT_KEY_BOXED = 1, /* operators and distances agree with its box */
	XT_KEY_EMPTY = 2, /* no box; all such values are at the same distance */
	XT_KEY_ODD = 3    /* NaN and the like: every operator is rechecked */
} XtKeyState;

#define XT_KEY_STATES (XT_KEY_ODD + 1)

typedef struct XtKeyClass XtKeyClass;

/* A key column of one index. */
typedef struct XtColumn
{
	const XtKeyClass *key_class;
	Oid type;      /* the operator class's input type */
	Oid base_type; /* the column's own, through any domain */
	Oid collation;
	int32 typmod;          /* when the index was built, through any domain */
	int naxes;             /* the class's number; if that is 0, the index's choice */
	MemoryContext context; /* lives as long as the column */

	/* Set by prepare(). */
	bool returnable;   /* unpack() gives the value back, byte for byte */
	uint32 unsearched; /* strategies that narrow() can only have rechecked */
	void *state;       /* the class's own */

	/*
	 * If pack() usually writes just these, the index stores them in fewer bytes.  From
	 * format 2 on it does so even if the column is not returnable, for distance().
	 */
	XtOrdinates ordinates;
} XtColumn;

#define XT_STRATEGY_BIT(strategy) (1U << (strategy))

/* Does an operator narrow a search?  The planner must not count on one that does not. */
static inline bool
xt_is_searched(const XtColumn *column, StrategyNumber strategy)
{
	return strategy >= 32 || (column->unsearched & XT_STRATEGY_BIT(strategy)) == 0;
}

/* What a scan asks of one column.  Each scan key on the column narrows it. */
typedef struct XtCondition
{
	XtRange *ranges; /* one for each axis; they apply to boxed values only */
	bool boxed;      /* can a boxed value match? */
	bool empty;      /* can an empty one?  Rechecked if boxed is true too */
	bool recheck;    /* can a value pass these tests and still not match? */
} XtCondition;

/* A distance as ORDER BY sees it: NaN after all numbers, and NULL after NaN. */
typedef struct XtDistance
{
	double value;
	bool isnull;
	bool exact; /* the operator's own result; if false, a lower bound on it */
} XtDistance;

#define XT_NO_WINDOW (-1)

/* One ORDER BY operator with its argument, which is not NULL. */
typedef struct XtOrdering
{
	ScanKey key;
	XtTarget target;     /* first_axis is within the column, but only in order() */
	XtDistance of_empty; /* of every empty value */
	bool constant;       /* all boxed values are at of_boxed; target is unused */
	XtDistance of_boxed;

	/* A boxed value whose span on this axis misses the window has a NULL distance. */
	int window_axis; /* counts from the column's own first; or XT_NO_WINDOW */
	uint64 window;

	/* The class's own.  They are zero at first, and kept over rescans. */
	int flags;
	double argument[2 * XT_MAX_KEY_AXES];
} XtOrdering;

/* A value as pack() wrote it; not aligned. */
typedef struct XtPacked
{
	const char *data;
	Size size;
} XtPacked;

/* The most bytes that pack() may write. */
#define XT_MAX_PACKED_SIZE 127

/* Room that unpack() is given for the value, aligned as by palloc. */
#define XT_UNPACKED_SIZE 160

struct XtKeyClass
{
	XtAxisKind axis_kind;

	/* The number of axes, or 0 if that differs from value to value. */
	int naxes;

	/*
	 * If naxes is 0: the number of axes of one value.  The index chooses one number
	 * for the column, so extract() must cope with values that have more or fewer.
	 */
	int (*count_axes)(Datum value);

	/* The PostGIS GiST family to show the planner in place of this class's, or NULL. */
	const char *postgis_family;

	/* Finish setting up a column, which may get a variant of the class.  May be NULL. */
	void (*prepare)(XtColumn *column);

	/* Classify a value that is not NULL and, if it is boxed, fill one word an axis. */
	XtKeyState (*extract)(XtColumn *column, Datum value, uint64 *words);

	/*
	 * Narrow the condition by a key whose argument is not NULL.  A SERIALIZABLE scan
	 * locks the result, which must then also pass matches that can only be written later.
	 */
	void (*narrow)(XtColumn *column, ScanKey key, XtCondition *condition);

	/* Fill an ordering from its key.  NULL if the class has no ORDER BY operator. */
	void (*order)(XtColumn *column, XtOrdering *ordering);

	/*
	 * The distance of a boxed entry, or a lower bound that the operator later makes
	 * exact.  packed is NULL unless the index stores it.  If this callback is
	 * NULL, the bound that the search computed from the target is used.
	 */
	XtDistance (*distance)(XtColumn *column, const XtOrdering *ordering,
						   const uint64 *words, const XtPacked *packed);

	/*
	 * A bound on the distance of every value inside a box; packed is NULL.  It may be
	 * NULL, and serves only to end a search among many rows at one distance.  So it
	 * should be the operator's own result, to the last bit, wherever it can be.
	 */
	XtDistance (*bound)(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
						const XtPacked *packed);

	/*
	 * For a returnable column: write what unpack() needs besides the words,
	 * and return the number of bytes.  pack is NULL if the words are enough.
	 * unpack() gets valid words only for a boxed value.  If the type is passed by
	 * reference, unpack() builds the value in room.
	 */
	Size (*pack)(XtColumn *column, Datum value, char *data);
	Datum (*unpack)(XtColumn *column, const uint64 *words, const XtPacked *packed,
					char *room);
};

/* PostGIS's GiST family of that name, in the schema of that type; or InvalidOid. */
extern Oid xt_postgis_family(Oid type, const char *name);

#endif
