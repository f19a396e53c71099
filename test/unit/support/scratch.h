/*
 * scratch.h
 *	  A real directory for one test, as its cmocka state.
 */
#ifndef XT_TEST_SCRATCH_H
#define XT_TEST_SCRATCH_H

/* A test whose state is the path of a directory that may not exist yet. */
#define scratch_test(f)                                                                  \
	cmocka_unit_test_setup_teardown(f, scratch_setup, scratch_teardown)

extern int scratch_setup(void **state);
extern int scratch_teardown(void **state);

#endif
