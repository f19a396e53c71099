/*
 * cmocka.h
 *	  The part of cmocka that the tests use, for cross builds without the library.
 *
 * The first failure ends the program.
 */
#ifndef XT_CROSS_CMOCKA_H
#define XT_CROSS_CMOCKA_H

#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int (*CMFixtureFunction)(void **state);

struct CMUnitTest
{
	const char *name;
	void (*test_func)(void **state);
	CMFixtureFunction setup_func;
	CMFixtureFunction teardown_func;
	void *initial_state;
};

/* Weak, so that all files of a program share one. */
__attribute__((weak)) jmp_buf cross_skip_point;

#define print_message(...) ((void) printf(__VA_ARGS__))
#define print_error(...) ((void) fprintf(stderr, __VA_ARGS__))
#define fail() (print_error("%s:%d: failure\n", __FILE__, __LINE__), exit(1))
#define fail_msg(...) (print_error(__VA_ARGS__), print_error("\n"), fail())
#define skip() longjmp(cross_skip_point, 1)

#define assert_true(c) ((c) ? (void) 0 : fail_msg("%s", #c))
#define assert_false(c) assert_true(!(c))
#define assert_null(p) assert_true((p) == NULL)
#define assert_non_null(p) assert_true((p) != NULL)
#define assert_ptr_equal(a, b) assert_true((const void *) (a) == (const void *) (b))
#define assert_ptr_not_equal(a, b) assert_true((const void *) (a) != (const void *) (b))
#define assert_int_equal(a, b) assert_true((uint64_t) (a) == (uint64_t) (b))
#define assert_int_not_equal(a, b) assert_true((uint64_t) (a) != (uint64_t) (b))
#define assert_in_range(v, least, most) assert_true(cross_in_range((v), (least), (most)))
#define assert_string_equal(a, b) assert_true(strcmp((a), (b)) == 0)
#define assert_memory_equal(a, b, size) assert_true(memcmp((a), (b), (size)) == 0)
#define assert_memory_not_equal(a, b, size) assert_true(memcmp((a), (b), (size)) != 0)

/* clang-format off */
#define cmocka_unit_test(f) {#f, f, NULL, NULL, NULL}
#define cmocka_unit_test_setup_teardown(f, setup, teardown) {#f, f, setup, teardown, NULL}
/* clang-format on */
#define cmocka_run_group_tests(tests, setup, teardown)                                   \
	cross_run_group((tests), sizeof(tests) / sizeof((tests)[0]), (setup), (teardown))
#define cmocka_run_group_tests_name(name, tests, setup, teardown)                        \
	cmocka_run_group_tests(tests, setup, teardown)

static inline int
cross_in_range(uint64_t value, uint64_t least, uint64_t most)
{
	return value >= least && value <= most;
}

__attribute__((noinline, unused)) static void
cross_run_test(const struct CMUnitTest *test, void **state)
{
	if (setjmp(cross_skip_point) == 0)
	{
		test->test_func(state);
		print_message("[       OK ] %s\n", test->name);
	}
	else
		print_message("[  SKIPPED ] %s\n", test->name);
}

static inline int
cross_run_group(const struct CMUnitTest *tests, size_t count, CMFixtureFunction setup,
				CMFixtureFunction teardown)
{
	void *group_state = NULL;

	assert_true(setup == NULL || setup(&group_state) == 0);
	for (size_t i = 0; i < count; i++)
	{
		void *state = group_state;

		assert_true(tests[i].setup_func == NULL || tests[i].setup_func(&state) == 0);
		cross_run_test(&tests[i], &state);
		assert_true(tests[i].teardown_func == NULL ||
					tests[i].teardown_func(&state) == 0);
	}
	return teardown != NULL ? teardown(&group_state) : 0;
}

#endif
