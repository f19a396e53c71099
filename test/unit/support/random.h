/*
 * random.h
 *	  Seeded random numbers, the same on every machine, and how many to draw.
 */
#ifndef XT_TEST_RANDOM_H
#define XT_TEST_RANDOM_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* SplitMix64. */
static inline uint64_t
random_next(uint64_t *state)
{
	uint64_t value = *state += UINT64_C(0x9E3779B97F4A7C15);

	value = (value ^ (value >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
	value = (value ^ (value >> 27)) * UINT64_C(0x94D049BB133111EB);
	return value ^ (value >> 31);
}

static inline uint32_t
random_below(uint64_t *state, uint32_t limit)
{
	return (uint32_t) (((random_next(state) >> 32) * limit) >> 32);
}

static inline bool
random_one_in(uint64_t *state, uint32_t count)
{
	return random_below(state, count) == 0;
}

static inline uint64_t
test_seed(void)
{
	const char *text = getenv("XTREE_SEED");

	return text != NULL ? strtoull(text, NULL, 10) : 1;
}

/* A number of rounds: as given, more with XTREE_LONG=1, and fewer under an emulator. */
static inline int
test_rounds(int usual)
{
	const char *text = getenv("XTREE_LONG");

	if (text != NULL && text[0] == '1')
		return 20 * usual;
#ifdef XT_EMULATED
	return (usual + 7) / 8;
#else
	return usual;
#endif
}

#endif
