/*
 * ordinates.h
 *	  Storing the float64 ordinates of a point in fewer bytes, without loss.
 *
 * An entry's box already has the upper 35 bits of each ordinate, and most people's
 * ordinates were written with a few decimals.  The short form keeps only the rest.
 */
#ifndef XT_ORDINATES_H
#define XT_ORDINATES_H

#include <stddef.h>

#include "tree/axis.h"

#define XT_MAX_ORDINATES 4

/* In XtOrdinates.axis: the entry's box says nothing about the ordinate. */
#define XT_NO_SPAN (-1)

/* Which ordinates a column's points have. */
typedef struct XtOrdinates
{
	int count;
	int axis[XT_MAX_ORDINATES]; /* the span axis that lies around each, or XT_NO_SPAN */
} XtOrdinates;

/*
 * Write the short form of size bytes to out, and return its size, which is at most
 * size + 1.  words are the column's part of the entry.  Any bytes are accepted: those
 * that are not ordinates->count float64s within their spans are kept as they are.
 */
extern size_t xt_ordinates_shorten(const XtOrdinates *ordinates, const uint64_t *words,
								   const char *data, size_t size, char *out);

/*
 * Undo xt_ordinates_shorten(), given the same words.  Returns the original bytes, which
 * lie in room or within data, and sets *size to their number.  Returns NULL if the
 * *size bytes at data are not a short form.  room holds XT_MAX_ORDINATES values.
 */
extern const char *xt_ordinates_restore(const XtOrdinates *ordinates,
										const uint64_t *words, const char *data,
										size_t *size, double *room);

#endif
