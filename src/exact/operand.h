/*
 * operand.h
 *	  A geometry or a geography, ready for xtree's tests.
 */
#ifndef XT_OPERAND_H
#define XT_OPERAND_H

#include "keys/varlena.h"
#include "outline/globe.h"
#include "outline/outline.h"

/* A value of up to this many bytes, some sixty vertices, is tested in place. */
#define XT_SMALL_VALUE 1024

typedef enum XtSurface
{
	XT_PLANE, /* PostGIS's type geometry */
	XT_GLOBE  /* and geography */
} XtSurface;

/* Whoever holds one knows its surface. */
typedef union XtOperand
{
	XtFigure plane;
	XtGlobeFigure globe;
} XtOperand;

/* Read a value in place.  The bytes must last as long as the operand. */
static inline void
xt_operand_read(XtOperand *operand, XtSurface surface, XtPacked bytes)
{
	if (surface == XT_PLANE)
		xt_figure_read(&operand->plane, bytes.data, bytes.size);
	else
		xt_globe_figure_read(&operand->globe, bytes.data, bytes.size);
}

static inline bool
xt_is_small(Datum value)
{
	return !xt_varlena_is_toasted(value) &&
		   VARSIZE_ANY_EXHDR(DatumGetPointer(value)) <= XT_SMALL_VALUE;
}

/* Read a value in place if it is small and not toasted, which most are. */
static inline bool
xt_operand_read_small(XtOperand *operand, XtSurface surface, Datum value)
{
	const char *stored = DatumGetPointer(value);

	if (!xt_is_small(value))
		return false;
	xt_operand_read(operand, surface,
					(XtPacked) {VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored)});
	return true;
}

static inline XtFigureKind
xt_operand_kind(const XtOperand *operand, XtSurface surface)
{
	return surface == XT_PLANE ? operand->plane.kind : operand->globe.kind;
}

/* The size of the outline of an operand that is read in place; 0 if it can have none. */
static inline Size
xt_operand_outline_size(const XtOperand *operand, XtSurface surface)
{
	return surface == XT_PLANE ? xt_outline_size(&operand->plane)
							   : xt_globe_outline_size(&operand->globe);
}

static inline XtStatus
xt_operand_build_outline(const XtOperand *operand, XtSurface surface,
						 XtPlatform *platform, void *outline)
{
	return surface == XT_PLANE
			   ? xt_outline_build(platform, &operand->plane, outline)
			   : xt_globe_outline_build(platform, &operand->globe, outline);
}

/* The outline must last as long as the operand. */
static inline void
xt_operand_of_outline(XtOperand *operand, XtSurface surface, const void *outline)
{
	if (surface == XT_PLANE)
		xt_figure_of_outline(&operand->plane, outline);
	else
		xt_globe_figure_of_outline(&operand->globe, outline);
}

#endif
