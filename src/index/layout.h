/*
 * layout.h
 *	  How the columns of an index map to the axes and payload of its entries.
 */
#ifndef XT_LAYOUT_H
#define XT_LAYOUT_H

#include "access/tupdesc.h"

#include "index/metapage.h"
#include "keys/key.h"
#include "tree/shape.h"

/*
 * An index is three trees, so that a value without a usable box cannot spoil
 * a parent's.  The last two have an extra axis for each column, which holds
 * its XtKeyState.  The numbers are stored.
 */
typedef enum XtRoot
{
	XT_ROOT_BOXED,   /* every key column is boxed */
	XT_ROOT_BOXLESS, /* some column is NULL or empty, and none is odd */
	XT_ROOT_ODD,     /* some column is odd */
	XT_ROOTS
} XtRoot;

typedef struct XtKey
{
	XtColumn column;
	int32 typmod; /* as the column is declared now */
	int first_axis;
	bool packed;     /* it has a part in the payload */
	bool shortened;  /* that part is the short form of tree/ordinates.h */
	bool returnable; /* index-only scans can have it: its type is as when built */
} XtKey;

typedef struct XtLayout
{
	bool settled; /* every column has its axes; if not, there is no entry yet */
	int nkeys;
	int naxes; /* of the key columns together */
	XtKey *keys;
	int last_packed;    /* the key whose part ends the payload, or -1 */
	TupleDesc included; /* the INCLUDE columns, or NULL */
	XtShape boxed_shape;
	XtShape shape_with_states;
} XtLayout;

static inline const XtShape *
xt_layout_shape(const XtLayout *layout, XtRoot root)
{
	return root == XT_ROOT_BOXED ? &layout->boxed_shape : &layout->shape_with_states;
}

extern const XtKeyClass *xt_key_class(Relation rel, int column);

/* Fill all XT_MAX_COLUMNS formats for a new index.  Returns whether they are settled. */
extern bool xt_formats_for_build(Relation rel, XtColumnFormat *formats);

/* Give the columns whose axes vary at least as many as a row has. */
extern void xt_formats_widen(Relation rel, XtColumnFormat *formats, const Datum *values,
							 const bool *isnull);

/* Give a default to columns that still have no axes; raise an error for too many. */
extern void xt_formats_settle(Relation rel, XtColumnFormat *formats);

/* Set up a layout in the current memory context, for an index of a format version. */
extern void xt_layout_init(XtLayout *layout, Relation rel, uint32 version,
						   const XtColumnFormat *formats);

#endif
