/*
 * entries.h
 *	  What a tree should hold: seeded entries, kept in a plain array.
 */
#ifndef XT_TEST_ENTRIES_H
#define XT_TEST_ENTRIES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "support/random.h"
#include "tree/batch.h"

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))

#define assert_ok(call)                                                                  \
	do                                                                                   \
	{                                                                                    \
		if ((call) != XT_OK)                                                             \
		{                                                                                \
			fail_msg("%s: %s", #call, xt_last_error()->message);                         \
			abort(); /* cmocka does not mark its failure noreturn */                     \
		}                                                                                \
	} while (0)

/* All but the extreme ones lie within 0 to 1000 on each axis. */
typedef enum Spread
{
	SPREAD_POINTS,
	SPREAD_BOXES,       /* small ones */
	SPREAD_EXTREME,     /* any coordinates, the limits above all */
	SPREAD_ONE_POINT,   /* copies of it */
	SPREAD_LINE,        /* points that differ on the last axis only */
	SPREAD_CONTINENTS,  /* small boxes, and one in 200 huge */
	SPREAD_OVERLAPPING, /* boxes that all cover the middle */
	SPREAD_GROWING,     /* each point further on the first axis than the last */
	SPREADS
} Spread;

typedef enum Payloads
{
	PAYLOADS_NONE,
	PAYLOADS_FIXED,
	PAYLOADS_WIDE,   /* fixed, and far longer than an entry */
	PAYLOADS_RAGGED, /* short, or empty */
	PAYLOADS_LONG,   /* ragged, and some too long for a leaf */
	PAYLOADS_SHORT,  /* numbers of up to 64 bits, in as many bytes as each needs */
	PAYLOADS_KINDS
} Payloads;

/* An entry is known by its number, from which its reference and payload follow. */
typedef struct Entries
{
	XtShape shape;
	Spread spread;
	Payloads payloads;
	int short_bits; /* of the greatest of PAYLOADS_SHORT */
	uint64_t random;
	size_t count; /* ever made */
	size_t live;
	uint64_t *words; /* naxes + 1 for each */
	bool *dead;
} Entries;

/*
 * axes has a letter for each axis, "s" for a span, "i" for an integer and "d"
 * for a double, with "|" between units.  A count may precede a letter.
 */
extern Entries *entries_create(const char *axes, Spread spread, Payloads payloads);
extern void entries_destroy(Entries *entries);

/* Make more, and add them to a batch unless that is NULL. */
extern void entries_make(Entries *entries, size_t count, XtBatch *batch);

static inline const uint64_t *
entries_at(const Entries *entries, size_t number)
{
	return entries->words + number * (entries->shape.naxes + 1);
}

/* The number of the entry with a reference, which must be one that was made. */
extern size_t entries_find(const Entries *entries, uint64_t ref);

/* Valid until the next call. */
extern XtPayload entries_payload(const Entries *entries, size_t number);

/* Fail unless these are an entry's words and, unless NULL, its payload. */
extern void entries_assert_same(const Entries *entries, const uint64_t *words,
								const XtPayload *payload);

#endif
