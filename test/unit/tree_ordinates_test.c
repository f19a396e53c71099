/*
 * tree_ordinates_test.c
 *	  The short form of a point's ordinates.
 */
#include <float.h>
#include <math.h>
#include <stdio.h>

#include "support/entries.h"
#include "tree/ordinates.h"

#define MAX_SHORT_SIZE (XT_MAX_ORDINATES * sizeof(double) + 1)

static const XtOrdinates plane = {2, {0, 1}};
static const XtOrdinates globe = {2, {XT_NO_SPAN, XT_NO_SPAN}};
static const XtOrdinates with_height = {3, {0, 1, XT_NO_SPAN}};
static const XtOrdinates with_measure = {3, {0, 1, 3}};
static const XtOrdinates all_boxed = {4, {0, 1, 2, 3}};
static const XtOrdinates none_boxed = {4,
									   {XT_NO_SPAN, XT_NO_SPAN, XT_NO_SPAN, XT_NO_SPAN}};
static const XtOrdinates *const kinds[] = {&plane,        &globe,     &with_height,
										   &with_measure, &all_boxed, &none_boxed};

/* As a key type has it: rounded outward, or zero for a value without a box. */
static uint64_t
span_around(double value)
{
	float near;

	if (!(fabs(value) < 1e37))
		return xt_span_word(0, 0);
	near = (float) value;
	return xt_span_word(near > value ? nextafterf(near, -INFINITY) : near,
						near < value ? nextafterf(near, INFINITY) : near);
}

/* Restore from memory of just the right size, so that the sanitizer sees its end. */
static bool
restore(const XtOrdinates *ordinates, const uint64_t *words, const char *data,
		size_t *size, char *out)
{
	char *block = malloc(*size + 1);
	double room[XT_MAX_ORDINATES];
	const char *plain;

	assert_non_null(block);
	plain = xt_ordinates_restore(ordinates, words, memcpy(block + 1, data, *size), size,
								 room);
	if (plain != NULL)
		memcpy(out, plain, *size);
	free(block);
	return plain != NULL;
}

/* Fail unless the bytes come back.  Returns the size of their short form, in out. */
static size_t
round_trip(const XtOrdinates *ordinates, const uint64_t *words, const void *data,
		   size_t size, char *out)
{
	size_t short_size = xt_ordinates_shorten(ordinates, words, data, size, out);
	size_t restored_size = short_size;
	char restored[MAX_SHORT_SIZE];

	assert_true(short_size <= size + 1);
	assert_true(restore(ordinates, words, out, &restored_size, restored));
	assert_int_equal(restored_size, size);
	assert_true(memcmp(restored, data, size) == 0);
	return short_size;
}

static size_t
shorten_point(const XtOrdinates *ordinates, const double *values, char *out)
{
	uint64_t words[XT_MAX_ORDINATES] = {0};

	for (int i = 0; i < ordinates->count; i++)
		if (ordinates->axis[i] != XT_NO_SPAN)
			words[ordinates->axis[i]] = span_around(values[i]);
	return round_trip(ordinates, words, values, ordinates->count * sizeof(double), out);
}

static size_t
size_of(const XtOrdinates *ordinates, double x, double y)
{
	char out[MAX_SHORT_SIZE];

	return shorten_point(ordinates, (double[XT_MAX_ORDINATES]) {x, y}, out);
}

static double
any_double(uint64_t *random)
{
	static const double limits[] = {
		0,      DBL_TRUE_MIN, DBL_MIN, FLT_TRUE_MIN, FLT_MIN, 0.1,     1,        180,
		0x1p24, 0x1p53,       0x1p63,  1e37,         FLT_MAX, DBL_MAX, INFINITY, NAN};
	double value = xt_coordinate_double(random_next(random));

	if (random_one_in(random, 4))
		value = limits[random_below(random, LENGTH_OF(limits))];
	else if (!random_one_in(random, 8))
		value = (double) (random_next(random) >> random_below(random, 64)) /
				pow(10, random_below(random, 16));
	if (random_one_in(random, 4))
		value = xt_coordinate_double(xt_double_coordinate(value) +
									 random_below(random, 7) - 3);
	return random_one_in(random, 2) ? value : -value;
}

static void
test_any_point_comes_back(void **state)
{
	uint64_t random = test_seed();
	bool forms[16] = {false};

	for (int round = 0; round < test_rounds(200000); round++)
	{
		double values[XT_MAX_ORDINATES];
		char out[MAX_SHORT_SIZE];

		for (int i = 0; i < XT_MAX_ORDINATES; i++)
			values[i] =
				i > 0 && random_one_in(&random, 2) ? -values[0] : any_double(&random);
		(void) shorten_point(kinds[round % LENGTH_OF(kinds)], values, out);
		forms[out[0] & 1 ? 1 : out[0] & 15] = true;
	}
	for (int form = 0; form < 16; form++)
		assert_int_equal(forms[form], form == 1 || form % 2 == 0);
}

/* Neither need the bytes be a point, nor the words its box. */
static void
test_any_bytes_come_back(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(50000); round++)
	{
		double values[XT_MAX_ORDINATES];
		uint64_t words[XT_MAX_ORDINATES];
		char out[MAX_SHORT_SIZE];

		for (int i = 0; i < XT_MAX_ORDINATES; i++)
		{
			values[i] = any_double(&random);
			words[i] = span_around(values[i]) +
					   (random_next(&random) >> 1 >> random_below(&random, 64));
		}
		(void) round_trip(kinds[round % LENGTH_OF(kinds)], words, values,
						  round % 5 > 0
							  ? kinds[round % LENGTH_OF(kinds)]->count * sizeof(double)
							  : random_below(&random, sizeof(values) + 1),
						  out);
	}
}

static void
test_sizes(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(50000); round++)
	{
		double x = (double) random_below(&random, 3600000000U) - 1800000000;
		double y = (double) random_below(&random, 1800000000U) - 900000000;

		assert_in_range(size_of(&plane, x / 1e7, y / 1e7), 1, 3);
		assert_in_range(size_of(&plane, x * 1e-7, y * 1e-7), 1, 3);
		assert_in_range(size_of(&plane, x / 1e3, y / 1e2), 1, 4);
		assert_in_range(size_of(&plane, x / 7e6, y / 3e7), 1, 8);
		assert_in_range(size_of(&globe, x / 1e7, y / 1e7), 1, 11);
		assert_in_range(size_of(&globe, x / 7e6, y / 3e7), 1, 16);
	}
	assert_int_equal(size_of(&plane, -0.0, 0), 1);
	assert_int_equal(size_of(&plane, -0.0, M_PI), 4);
	assert_int_equal(size_of(&plane, NAN, 0), 17);
	assert_int_equal(size_of(&plane, DBL_TRUE_MIN * 9, 0), 17);
}

/* The bytes are stored, so they must be the same in every release and on any processor.
 */
static void
test_stored_bytes(void **state)
{
	static const struct
	{
		const XtOrdinates *ordinates;
		double values[XT_MAX_ORDINATES];
		const char *hex;
	} cases[] = {
		{&plane, {-0.0, 12.5}, "42"},
		{&plane, {500123.456, 5812345.678}, "d44c16"},
		{&plane, {-0.12775, 51.50735}, "9602"},
		{&plane, {151.209296, -33.868819}, "d815"},
		{&plane, {-122.4194155, 37.7749295}, "1aa702"},
		{&plane, {0.30000000000000004, 1.000000001}, "ac2c00"},
		{&plane, {93.99339284351, 74}, "5e36df06"},
		{&plane, {3.141592653589793, -2.718281828459045}, "d1a57757da15c502"},
		{&globe, {13.4049541, 52.5200066}, "2aab67159cf45148098701"},
		{&with_height,
		 {3.141592653589793, 1, -2.718281828459045},
		 "d1a57717d603e99fb42b8a05"},
		{&plane, {INFINITY, 1}, "00000000000000f07f000000000000f03f"},
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		char out[MAX_SHORT_SIZE];
		char hex[2 * MAX_SHORT_SIZE + 1] = "";
		size_t size = shorten_point(cases[i].ordinates, cases[i].values, out);

		for (size_t j = 0; j < size; j++)
			(void) snprintf(hex + 2 * j, 3, "%02x", (uint8_t) out[j]);
		assert_string_equal(hex, cases[i].hex);
	}
}

static void
test_damage(void **state)
{
	const uint64_t box[] = {span_around(13.4049541), span_around(52.5200066)};
	const uint64_t no_box[] = {UINT64_MAX, 0};
	uint64_t random = test_seed();
	char data[MAX_SHORT_SIZE + 1] = {0};
	char out[MAX_SHORT_SIZE];
	size_t good = shorten_point(&plane, (double[]) {13.4049541, 52.5200066}, data);
	int refused = 0;
	int rounds = test_rounds(50000);

	for (size_t size = 0; size <= MAX_SHORT_SIZE; size++)
		assert_int_equal(restore(&plane, box, data, &(size_t) {size}, out), size == good);
	assert_false(restore(&plane, no_box, data, &good, out));

	/* The sanitizers are the judge of these. */
	for (int round = 0; round < rounds; round++)
	{
		size_t size = random_below(&random, MAX_SHORT_SIZE);
		uint64_t words[XT_MAX_ORDINATES];

		for (size_t i = 0; i < size; i++)
			data[i] = (char) random_next(&random);
		for (int i = 0; i < XT_MAX_ORDINATES; i++)
			words[i] =
				round % 5 > 0 ? span_around(any_double(&random)) : random_next(&random);
		refused += !restore(kinds[round % LENGTH_OF(kinds)], words, data, &size, out);
	}
	assert_in_range(refused, rounds / 2, rounds - 1);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_any_point_comes_back),
		cmocka_unit_test(test_any_bytes_come_back),
		cmocka_unit_test(test_sizes),
		cmocka_unit_test(test_stored_bytes),
		cmocka_unit_test(test_damage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
