/*
 * entries.c
 *	  What a tree should hold: seeded entries, kept in a plain array.
 */
#include "support/entries.h"

#include <float.h>
#include <math.h>

#include "tree/node.h"

#define ROWS_PER_BLOCK 100

/* Blocks count down from here, so that references reach their highest bit. */
#define LAST_BLOCK UINT64_C(0xFFFFFFFE)

Entries *
entries_create(const char *axes, Spread spread, Payloads payloads)
{
	static uint64_t made;
	Entries *entries = calloc(1, sizeof(Entries));
	XtShape *shape = &entries->shape;
	int unit = 0;

	for (char *next = (char *) axes; *next != '\0'; next++)
	{
		long repeat = strtol(next, &next, 10);
		XtAxisKind kind = *next == 's'   ? XT_AXIS_SPAN
						  : *next == 'i' ? XT_AXIS_INTEGER
										 : XT_AXIS_DOUBLE;

		unit += *next == '|';
		for (long i = 0; *next != '|' && i < XT_MAX(repeat, 1); i++)
		{
			shape->kind[shape->naxes] = kind;
			shape->unit[shape->naxes++] = unit;
		}
	}
	shape->has_payload = payloads != PAYLOADS_NONE;
	entries->spread = spread;
	entries->payloads = payloads;
	entries->random = test_seed() * 1000003 + made++;
	entries->random = random_next(&entries->random);
	entries->short_bits = 1 + (int) (entries->random % 64);
	shape->dense_payloads = entries->random / 64 % 4 > 0;
	return entries;
}

void
entries_destroy(Entries *entries)
{
	free(entries->words);
	free(entries->dead);
	free(entries);
}

static double
uniform(uint64_t *random, double most)
{
	return (double) (random_next(random) >> 11) * 0x1p-53 * most;
}

static float
extreme_float(uint64_t *random)
{
	static const float limits[] = {0, FLT_TRUE_MIN, FLT_MIN, 1e-20F, 1, 1e20F, FLT_MAX};
	float value =
		random_one_in(random, 2)
			? limits[random_below(random, LENGTH_OF(limits))]
			: ldexpf((float) uniform(random, 1), (int) random_below(random, 276) - 149);

	return random_one_in(random, 2) ? value : -value;
}

static uint64_t
extreme_word(uint64_t *random, int kind)
{
	uint64_t word = random_next(random) >> random_below(random, 64);

	if (kind == XT_AXIS_SPAN)
	{
		float a = extreme_float(random);
		float b = random_one_in(random, 2) ? a : extreme_float(random);

		return xt_span_word(XT_MIN(a, b), XT_MAX(a, b));
	}
	if (random_one_in(random, 4))
		word = 0;
	if (random_one_in(random, 2))
		word = ~word;
	return random_one_in(random, 3) ? word ^ UINT64_C(1) << 63 : word;
}

static uint64_t
make_word(Entries *entries, int axis, bool huge)
{
	uint64_t *random = &entries->random;
	int kind = entries->shape.kind[axis];
	double low = uniform(random, 999);
	double length = 0;

	switch (entries->spread)
	{
		case SPREAD_EXTREME:
			return extreme_word(random, kind);
		case SPREAD_ONE_POINT:
			low = 123.456;
			break;
		case SPREAD_LINE:
			low = axis + 1 < entries->shape.naxes ? 7 : low;
			break;
		case SPREAD_BOXES:
		case SPREAD_CONTINENTS:
			low = huge ? low / 2 : low;
			length = huge ? 300 + uniform(random, 200) : uniform(random, 1);
			break;
		case SPREAD_OVERLAPPING:
			low = uniform(random, 400);
			length = 600;
			break;
		case SPREAD_GROWING:
			low = axis == 0 ? (double) entries->count / 1000 : low;
			break;
		default:
			break;
	}
	if (kind == XT_AXIS_SPAN)
		return xt_span_word((float) low, (float) (low + length));
	if (kind == XT_AXIS_DOUBLE)
		return xt_double_coordinate(low);

	/* Beyond what a double holds exactly. */
	return xt_integer_coordinate((INT64_C(1) << 60) + (int64_t) (low * 1000));
}

static void *
resize(void *memory, size_t size)
{
	void *resized = realloc(memory, size);

	if (resized == NULL)
		abort();
	return resized;
}

void
entries_make(Entries *entries, size_t count, XtBatch *batch)
{
	int naxes = entries->shape.naxes;
	size_t end = entries->count + count;

	entries->words = resize(entries->words, (end + 1) * (naxes + 1) * sizeof(uint64_t));
	entries->dead = resize(entries->dead, end + 1);
	for (; entries->count < end; entries->count++)
	{
		size_t number = entries->count;
		uint64_t *words = entries->words + number * (naxes + 1);
		bool huge = entries->spread == SPREAD_CONTINENTS && number % 200 == 199;
		XtPayload payload = entries_payload(entries, number);

		for (int axis = 0; axis < naxes; axis++)
			words[axis] = make_word(entries, axis, huge);
		words[naxes] = (LAST_BLOCK - number / ROWS_PER_BLOCK) << XT_REF_LOW_BITS |
					   (number % ROWS_PER_BLOCK + 1);
		entries->dead[number] = false;
		if (batch != NULL)
			assert_ok(xt_batch_add(batch, words, &payload));
	}
	entries->live += count;
}

size_t
entries_find(const Entries *entries, uint64_t ref)
{
	size_t number =
		(LAST_BLOCK - (ref >> XT_REF_LOW_BITS)) * ROWS_PER_BLOCK + (uint16_t) ref - 1;

	assert_true(number < entries->count &&
				entries_at(entries, number)[entries->shape.naxes] == ref);
	return number;
}

XtPayload
entries_payload(const Entries *entries, size_t number)
{
	static uint64_t bytes[XT_MAX_PAYLOAD_SIZE / sizeof(uint64_t) + 1];
	uint64_t random = number;
	uint32_t size = entries->payloads == PAYLOADS_FIXED ? 13 : random_below(&random, 40);

	if (entries->payloads == PAYLOADS_NONE)
		return (XtPayload) {0};
	if (entries->payloads == PAYLOADS_SHORT)
	{
		bytes[0] = random_next(&random) >> (64 - entries->short_bits);
		for (size = 0; size < sizeof(uint64_t) && bytes[0] >> 8 * size != 0;)
			size++;
		return (XtPayload) {(const uint8_t *) bytes, size, false};
	}
	if (entries->payloads == PAYLOADS_WIDE)
		size = XT_INLINE_PAYLOAD_SIZE;
	if (entries->payloads == PAYLOADS_LONG && number % 16 == 5)
		size =
			number % 4096 == 21 ? XT_MAX_PAYLOAD_SIZE : XT_INLINE_PAYLOAD_SIZE - 9 + size;
	for (size_t i = 0; i * sizeof(uint64_t) < size; i++)
		bytes[i] = random_next(&random);
	return (XtPayload) {(const uint8_t *) bytes, size, false};
}

void
entries_assert_same(const Entries *entries, const uint64_t *words,
					const XtPayload *payload)
{
	int naxes = entries->shape.naxes;
	size_t number = entries_find(entries, words[naxes]);
	XtPayload expected = entries_payload(entries, number);

	assert_true(memcmp(words, entries_at(entries, number), naxes * sizeof(uint64_t)) ==
				0);
	if (payload == NULL)
		return;
	assert_int_equal(payload->size, expected.size);
	assert_true(expected.size == 0 ||
				memcmp(payload->data, expected.data, expected.size) == 0);
}
