/*
 * specimen.h
 *	  A value that an estimate looks at, and the chance that two of them match.
 */
#ifndef XT_SPECIMEN_H
#define XT_SPECIMEN_H

#include "exact/functions.h"
#include "index/guess.h"
#include "planner/side.h"

/* What a condition asks of a pair of values.  All but the two values is known. */
typedef struct XtCriterion
{
	const XtFunction *function; /* NULL if the boxes alone decide */
	XtSurface surface;
	XtBoxRule rule;
	double radius;                              /* finite and not negative */
	NullableDatum arguments[XT_MOST_ARGUMENTS]; /* the function's, from the third on */
} XtCriterion;

/* Its box is always known, and is geocentric if the criterion is on the globe. */
typedef struct XtSpecimen
{
	XtBoxWords box;
	const XtMember *member; /* whose row has the value; NULL if that cannot be read */
	ItemPointerData row;
	XtPacked value; /* no data until it is read */
} XtSpecimen;

/* The values that one estimate has read, and how much more work it may do. */
typedef struct XtReading
{
	bool may_fetch; /* rows from their tables, which only xt_attempt() may do */
	double budget;  /* in bytes of values to unpack */
	List *fetched;  /* of XtSpecimen */
} XtReading;

static inline int
xt_surface_axes(XtSurface surface)
{
	return surface == XT_PLANE ? XT_PLANE_AXES : XT_GLOBE_AXES;
}

/* Set up a column for xt_postgis_extract(), with which no value raises an error. */
extern void xt_specimen_column(XtColumn *column, Oid type, XtSurface surface);

/* The specimen of a member's row, from its box as the member's index would hold it. */
extern XtSpecimen xt_specimen_of_row(const XtMember *member, const uint64 *words,
									 ItemPointerData row);

/* The same, from an entry of the member's index. */
extern XtSpecimen xt_specimen_of_entry(const XtMember *member, const XtDraw *entry);

/* Whether a specimen fills its box, so that all points in the box are alike to it. */
extern bool xt_specimen_fills_box(const XtCriterion *criterion,
								  const XtSpecimen *specimen);

/* Whether xt_chance_of_match() would fetch a row for a pair, if it may. */
extern bool xt_pair_wants_rows(const XtCriterion *criterion, XtSpecimen *const *pair);

/* The chance that a function is true of its first two arguments, whose boxes pass. */
extern double xt_chance_of_match(const XtCriterion *criterion, XtSpecimen *const *pair,
								 XtReading *reading);

#endif
