/*
 * kernels.c
 *	  The loops over 32 codes, in a version for each instruction set.
 *
 * Ranking is written once, as fixed loops that the compiler vectorises for
 * each target, NEON included.  Matching ends in a bit mask, which compilers
 * vectorise badly, so it is written with intrinsics for x86.
 */
#include "tree/kernels.h"

#include "tree/node.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define LANES XT_GROUP_SIZE

static const uint32_t lane_bits[LANES] = {
	1U << 0,  1U << 1,  1U << 2,  1U << 3,  1U << 4,  1U << 5,  1U << 6,  1U << 7,
	1U << 8,  1U << 9,  1U << 10, 1U << 11, 1U << 12, 1U << 13, 1U << 14, 1U << 15,
	1U << 16, 1U << 17, 1U << 18, 1U << 19, 1U << 20, 1U << 21, 1U << 22, 1U << 23,
	1U << 24, 1U << 25, 1U << 26, 1U << 27, 1U << 28, 1U << 29, 1U << 30, 1U << 31};

XT_INLINE void
add_terms(XtMetric metric, const uint8_t *codes, const XtTerm *terms, int nterms,
		  float *restrict values)
{
	for (int t = 0; t < nterms; t++)
	{
		const XtTerm term = terms[t];
		const uint16_t *restrict lows = (const uint16_t *) (codes + term.low_offset);
		const uint16_t *restrict highs = (const uint16_t *) (codes + term.high_offset);

		for (int i = 0; i < LANES; i++)
		{
			uint32_t low = (uint32_t) lows[i] << term.shift;
			uint32_t high = ((uint32_t) highs[i] << term.shift) + term.margin;

			high = XT_MIN(high, term.range);
			values[i] =
				xt_metric_add(metric, values[i], xt_coordinate_float(term.base + low),
							  xt_coordinate_float(term.base + high), term.low, term.high);
		}
	}
}

XT_INLINE uint32_t
least_rank(const uint32_t *ranks)
{
	uint32_t least = XT_RANK_NONE;

	for (int i = 0; i < LANES; i++)
		least = XT_MIN(least, ranks[i]);
	return least;
}

XT_INLINE uint32_t
rank(const uint8_t *codes, const XtTerm *terms, int nterms, XtMetric metric, float start,
	 uint32_t lanes, uint32_t *restrict ranks)
{
	float values[LANES];

	for (int i = 0; i < LANES; i++)
		values[i] = start;
	switch (metric)
	{
		case XT_METRIC_EUCLID:
			add_terms(XT_METRIC_EUCLID, codes, terms, nterms, values);
			break;
		case XT_METRIC_TAXICAB:
			add_terms(XT_METRIC_TAXICAB, codes, terms, nterms, values);
			break;
		case XT_METRIC_CHEBYSHEV:
			add_terms(XT_METRIC_CHEBYSHEV, codes, terms, nterms, values);
			break;
		default:
			add_terms(metric, codes, terms, nterms, values);
	}
	for (uint32_t i = 0; i < LANES; i++)
	{
		uint32_t absent = (lanes & lane_bits[i]) ? 0 : XT_RANK_NONE;

		ranks[i] = (xt_float_coordinate(values[i]) & ~XT_RANK_LANE) | i | absent;
	}
	return least_rank(ranks);
}

/* The ranking kernels, compiled under some attributes. */
#define DEFINE_RANKING(suffix, attributes)                                               \
	static __attribute__((attributes)) uint32_t rank_##suffix(                           \
		const uint8_t *codes, const XtTerm *terms, int nterms, XtMetric metric,          \
		float start, uint32_t lanes, uint32_t *ranks)                                    \
	{                                                                                    \
		return rank(codes, terms, nterms, metric, start, lanes, ranks);                  \
	}                                                                                    \
	static                                                                               \
		__attribute__((attributes)) uint32_t least_rank_##suffix(const uint32_t *ranks)  \
	{                                                                                    \
		return least_rank(ranks);                                                        \
	}

static uint32_t
match_portable(const uint8_t *codes, const XtCodeTest *tests, int ntests, uint32_t lanes)
{
	for (int t = 0; t < ntests && lanes != 0; t++)
	{
		const uint16_t *column = (const uint16_t *) (codes + tests[t].offset);
		uint32_t passed = 0;

		for (int i = 0; i < LANES; i++)
			passed |= lane_bits[i] &
					  (0U - ((uint16_t) (column[i] - tests[t].least) <= tests[t].width));
		lanes &= passed;
	}
	return lanes;
}

DEFINE_RANKING(portable, hot)

static const XtKernels portable = {"portable", match_portable, rank_portable,
								   least_rank_portable};

#ifdef __x86_64__

static __attribute__((target("avx2"))) uint32_t
match_avx2(const uint8_t *codes, const XtCodeTest *tests, int ntests, uint32_t lanes)
{
	__m256i excess[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
	__m256i passed;

	for (int t = 0; t < ntests; t++)
	{
		const __m256i *column = (const __m256i *) (codes + tests[t].offset);
		__m256i least = _mm256_set1_epi16((short) tests[t].least);
		__m256i width = _mm256_set1_epi16((short) tests[t].width);

		for (int half = 0; half < 2; half++)
		{
			__m256i above = _mm256_sub_epi16(_mm256_loadu_si256(column + half), least);

			excess[half] = _mm256_or_si256(excess[half], _mm256_subs_epu16(above, width));
		}
	}
	passed = _mm256_packs_epi16(_mm256_cmpeq_epi16(excess[0], _mm256_setzero_si256()),
								_mm256_cmpeq_epi16(excess[1], _mm256_setzero_si256()));

	/* The pack instruction swaps the two middle quarters; put them back in order. */
	return lanes &
		   (uint32_t) _mm256_movemask_epi8(_mm256_permute4x64_epi64(passed, 0xD8));
}

static __attribute__((target("avx512f,avx512bw"))) uint32_t
match_avx512(const uint8_t *codes, const XtCodeTest *tests, int ntests, uint32_t lanes)
{
	for (int t = 0; t < ntests; t++)
	{
		__m512i above = _mm512_sub_epi16(_mm512_loadu_si512(codes + tests[t].offset),
										 _mm512_set1_epi16((short) tests[t].least));

		lanes &=
			_mm512_cmple_epu16_mask(above, _mm512_set1_epi16((short) tests[t].width));
	}
	return lanes;
}

DEFINE_RANKING(avx2, target("avx2"))
DEFINE_RANKING(avx512, target("avx512f,avx512bw,avx512vl"))

static const XtKernels avx2 = {"avx2", match_avx2, rank_avx2, least_rank_avx2};
static const XtKernels avx512 = {"avx512", match_avx512, rank_avx512, least_rank_avx512};

#endif

const XtKernels *xt_kernels = &portable;

const XtKernels *
xt_kernels_find(XtSimd simd)
{
#ifdef __x86_64__
	if (xt_simd_selects(simd, XT_SIMD_AVX512))
		return &avx512;
	if (xt_simd_selects(simd, XT_SIMD_AVX2))
		return &avx2;
#endif
	return xt_simd_selects(simd, XT_SIMD_PORTABLE) ? &portable : NULL;
}
