/*
 * simd.h
 *	  The sets of vector instructions, and which of them this processor has.
 */
#ifndef XT_SIMD_H
#define XT_SIMD_H

#include <stdbool.h>

typedef enum XtSimd
{
	XT_SIMD_AUTO,
	XT_SIMD_AVX512,
	XT_SIMD_AVX2,
	XT_SIMD_PORTABLE
} XtSimd;

/* Does a choice ask for this set, or leave it open, and can the set be used? */
static inline bool
xt_simd_selects(XtSimd choice, XtSimd set)
{
	if (choice != XT_SIMD_AUTO && choice != set)
		return false;
#ifdef __x86_64__
	if (set == XT_SIMD_AVX512)
		return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
	if (set == XT_SIMD_AVX2)
		return __builtin_cpu_supports("avx2");
#endif
	return set == XT_SIMD_PORTABLE;
}

#endif
