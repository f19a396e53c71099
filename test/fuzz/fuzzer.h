/*
 * fuzzer.h
 *	  What libFuzzer calls, and how a target tells it of a failure.
 */
#ifndef XT_FUZZER_H
#define XT_FUZZER_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define require(condition)                                                               \
	((condition)                                                                         \
		 ? (void) 0                                                                      \
		 : ((void) fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition),       \
			abort()))

/* One mutation in so many starts from a valid input, in place of seed files. */
#define RESTART_RATE 64

extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
extern size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size,
									  unsigned seed);
extern size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

#endif
