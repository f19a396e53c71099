/*
 * shape.h
 *	  The axes of one tree, and how its entries lie in memory.
 *
 * An entry is an array of words: one for each axis (see axis.h), then its
 * reference, then, if the tree has payloads, where its payload is.
 */
#ifndef XT_SHAPE_H
#define XT_SHAPE_H

#include "tree/axis.h"

#include "storage/inline.h"

/* A reference is a heap position: a 32-bit block over a 16-bit offset. */
#define XT_REF_LOW_BITS 16

#define XT_MAX_ENTRY_WORDS (XT_MAX_AXES + 2)

/* The unit of an axis that holds a category.  It is scaled so that cuts take it first. */
#define XT_UNIT_CATEGORY 255

typedef struct XtShape
{
	int naxes;
	bool has_payload;
	bool dense_payloads; /* leaves may pad payloads to one size, and pack them by bits */
	uint8_t kind[XT_MAX_AXES]; /* XtAxisKind */
	uint8_t unit[XT_MAX_AXES]; /* axes of one unit are adjacent, and scaled alike */
} XtShape;

static inline int
xt_entry_words(const XtShape *shape)
{
	return shape->naxes + 1 + (shape->has_payload ? 1 : 0);
}

static inline uint64_t
xt_word_low(int kind, uint64_t word)
{
	return kind == XT_AXIS_SPAN ? word >> 32 : word;
}

static inline uint64_t
xt_word_high(int kind, uint64_t word)
{
	return kind == XT_AXIS_SPAN ? (uint32_t) word : word;
}

static inline uint64_t
xt_sides_word(int kind, uint64_t low, uint64_t high)
{
	return kind == XT_AXIS_SPAN ? low << 32 | (uint32_t) high : low;
}

static inline bool
xt_range_accepts(const XtRange *range, uint64_t low, uint64_t high)
{
	return (low >= range->low_min) & (low <= range->low_max) & (high >= range->high_min) &
		   (high <= range->high_max);
}

#endif
