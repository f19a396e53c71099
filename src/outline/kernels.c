/*
 * kernels.c
 *	  The loops over vertices and over boxes, in a version for each instruction set.
 *
 * Every version makes the same comparisons and rounds alike, so all give the same
 * result.  Their runs are too short to gain from AVX-512, and a processor that has it
 * uses the AVX2 version.
 */
#include "outline/kernels.h"

#include <assert.h>

#include "outline/outline.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

/*
 * Each mask has an x bit and a y bit for each vertex, which tell that it is below
 * or above the bounds.  An edge misses the bounds if its ends share such a bit.
 */
XT_INLINE XtEdgeSet
edges_of_masks(uint64_t below, uint64_t above, uint32_t nedges)
{
	uint64_t missing = (below & below >> 2) | (above & above >> 2);

	assert(nedges <= XT_STRETCH_EDGES);
	return ~(missing | missing >> 1) & UINT64_C(0x5555555555555555) &
		   ((UINT64_C(1) << 2 * nedges) - 1);
}

/* The corners of each box that have the least and the most product with a normal. */
typedef struct Corners
{
	const float *least_x;
	const float *least_y;
	const float *most_x;
	const float *most_y;
} Corners;

XT_INLINE Corners
corners_across(const XtLaneBoxes *boxes, const XtSlant *slant)
{
	bool right = slant->normal_x > 0;
	bool up = slant->normal_y > 0;

	return (Corners) {
		right ? boxes->low_x : boxes->high_x, up ? boxes->low_y : boxes->high_y,
		right ? boxes->high_x : boxes->low_x, up ? boxes->high_y : boxes->low_y};
}

static XtLanes
lanes_portable(const XtLaneBoxes *boxes, const XtFloatBox *box)
{
	XtLanes lanes = {0, 0};

	for (int i = 0; i < XT_OUTLINE_FAN_OUT; i++)
	{
		uint32_t ahead = (boxes->low_y[i] <= box->high_y) &
						 (boxes->high_y[i] >= box->low_y) &
						 (boxes->high_x[i] >= box->low_x);
		uint32_t beyond = boxes->low_x[i] > box->high_x;

		lanes.meeting |= (ahead & ~beyond) << i;
		lanes.beyond |= (ahead & beyond) << i;
	}
	return lanes;
}

static XtEdgeSet
edges_portable(const XtPath *stretch, const XtBounds *bounds)
{
	uint64_t below = 0;
	uint64_t above = 0;

	for (uint32_t i = stretch->nedges + 1; i-- > 0;)
	{
		XtVertex vertex = xt_path_vertex(stretch, i);

		below = below * 4 + (vertex.x < bounds->low.x) + 2 * (vertex.y < bounds->low.y);
		above = above * 4 + (vertex.x > bounds->high.x) + 2 * (vertex.y > bounds->high.y);
	}
	return edges_of_masks(below, above, stretch->nedges);
}

static XtEdgeSet
level_edges_portable(const XtPath *stretch, double low, double high)
{
	uint64_t below = 0;
	uint64_t above = 0;

	for (uint32_t i = stretch->nedges + 1; i-- > 0;)
	{
		XtVertex vertex = xt_path_vertex(stretch, i);

		if (!(fabs(vertex.x) < XT_ORDINARY_LIMIT && fabs(vertex.y) < XT_ORDINARY_LIMIT))
			return XT_EDGES_WILD;
		below = below * 4 + (vertex.y < low);
		above = above * 4 + (vertex.y > high);
	}
	return edges_of_masks(below, above, stretch->nedges);
}

static uint32_t
lanes_on_line_portable(const XtLaneBoxes *boxes, const XtSlant *slant)
{
	Corners corners = corners_across(boxes, slant);
	uint32_t lanes = 0;

	for (int i = 0; i < XT_OUTLINE_FAN_OUT; i++)
	{
		float least =
			slant->normal_x * corners.least_x[i] + slant->normal_y * corners.least_y[i];
		float most =
			slant->normal_x * corners.most_x[i] + slant->normal_y * corners.most_y[i];

		lanes |= (uint32_t) ((least <= slant->high) & (most >= slant->low)) << i;
	}
	return lanes;
}

static XtEdgeSet
edges_on_line_portable(const XtPath *stretch, XtVertex from, XtVertex along, double doubt)
{
	uint64_t below = 0;
	uint64_t above = 0;

	for (uint32_t i = stretch->nedges + 1; i-- > 0;)
	{
		XtVertex vertex = xt_path_vertex(stretch, i);
		double turn = (vertex.y - from.y) * along.x - (vertex.x - from.x) * along.y;

		below = below * 4 + (turn < -doubt);
		above = above * 4 + (turn > doubt);
	}
	return edges_of_masks(below, above, stretch->nedges);
}

static bool
measure_portable(const XtPath *path, XtBounds *bounds)
{
	XtBounds all = XT_NO_BOUNDS;

	for (uint32_t i = 0; i <= path->nedges; i++)
	{
		XtVertex vertex = xt_path_vertex(path, i);

		if (!xt_vertex_is_ordinary(vertex))
			return false;
		all = xt_bounds_unite(all, (XtBounds) {vertex, vertex});
	}
	*bounds = all;
	return true;
}

static const XtOutlineKernels portable = {lanes_portable,         edges_portable,
										  level_edges_portable,   lanes_on_line_portable,
										  edges_on_line_portable, measure_portable};

#ifdef __x86_64__

#define AVX2 __attribute__((target("avx2")))

/*
 * The sizes of coordinates are compared as integers, in which NaN is the largest.
 * The limits are powers of two, so the upper 32 bits of each size are enough.
 */
XT_INLINE AVX2 __m256i
sizes_of(__m256d pair)
{
	return _mm256_and_si256(_mm256_castpd_si256(pair), _mm256_set1_epi64x(INT64_MAX));
}

/* This wraps zero round to the largest size. */
XT_INLINE AVX2 __m256i
less_one(__m256i sizes)
{
	return _mm256_sub_epi64(sizes, _mm256_set1_epi64x(1));
}

XT_INLINE AVX2 bool
all_at_most(__m256i sizes, __m256i limits)
{
	__m256i within = _mm256_cmpeq_epi32(_mm256_max_epu32(sizes, limits), limits);

	return _mm256_movemask_pd(_mm256_castsi256_pd(within)) == 0xF;
}

XT_INLINE AVX2 bool
below_limit(__m256i most)
{
	return all_at_most(most, less_one(sizes_of(_mm256_set1_pd(XT_ORDINARY_LIMIT))));
}

XT_INLINE AVX2 __m256d
load_pair(const void *first, const void *second)
{
	return _mm256_loadu2_m128d(second, first);
}

static AVX2 XtLanes
lanes_avx2(const XtLaneBoxes *boxes, const XtFloatBox *box)
{
	uint32_t ahead = 0;
	uint32_t beyond = 0;

	for (int i = 0; i < XT_OUTLINE_FAN_OUT; i += 8)
	{
		__m256 level =
			_mm256_and_ps(_mm256_cmp_ps(_mm256_loadu_ps(boxes->low_y + i),
										_mm256_set1_ps(box->high_y), _CMP_LE_OQ),
						  _mm256_cmp_ps(_mm256_loadu_ps(boxes->high_y + i),
										_mm256_set1_ps(box->low_y), _CMP_GE_OQ));
		__m256 reaching = _mm256_cmp_ps(_mm256_loadu_ps(boxes->high_x + i),
										_mm256_set1_ps(box->low_x), _CMP_GE_OQ);
		__m256 past = _mm256_cmp_ps(_mm256_loadu_ps(boxes->low_x + i),
									_mm256_set1_ps(box->high_x), _CMP_GT_OQ);

		ahead |= (uint32_t) _mm256_movemask_ps(_mm256_and_ps(level, reaching)) << i;
		beyond |= (uint32_t) _mm256_movemask_ps(past) << i;
	}
	return (XtLanes) {ahead & ~beyond, ahead & beyond};
}

/* From the last pair of vertices to the first.  An odd vertex is paired with itself. */
static AVX2 XtEdgeSet
edges_avx2(const XtPath *stretch, const XtBounds *bounds)
{
	size_t stride = stretch->stride;
	const char *first = stretch->vertices + (stretch->nedges & ~1U) * stride;
	__m256d pair = load_pair(first, stretch->vertices + stretch->nedges * stride);
	__m256d low =
		_mm256_setr_pd(bounds->low.x, bounds->low.y, bounds->low.x, bounds->low.y);
	__m256d high =
		_mm256_setr_pd(bounds->high.x, bounds->high.y, bounds->high.x, bounds->high.y);
	uint64_t below = 0;
	uint64_t above = 0;

	for (;;)
	{
		below = below << 4 |
				(uint32_t) _mm256_movemask_pd(_mm256_cmp_pd(pair, low, _CMP_LT_OQ));
		above = above << 4 |
				(uint32_t) _mm256_movemask_pd(_mm256_cmp_pd(pair, high, _CMP_GT_OQ));
		if (first == stretch->vertices)
			break;
		first -= 2 * stride;
		pair = load_pair(first, first + stride);
	}
	return edges_of_masks(below, above, stretch->nedges);
}

/* From the last four vertices to the first.  The last vertex fills up its four. */
static AVX2 XtEdgeSet
level_edges_avx2(const XtPath *stretch, double low, double high)
{
	size_t stride = stretch->stride;
	size_t last = stretch->nedges * stride;
	size_t first = (stretch->nedges & ~3U) * stride;
	const char *vertices = stretch->vertices;
	__m256d even =
		load_pair(vertices + first, vertices + XT_MIN(first + 2 * stride, last));
	__m256d odd = load_pair(vertices + XT_MIN(first + stride, last), vertices + last);
	__m256i most = _mm256_setzero_si256();
	uint64_t below = 0;
	uint64_t above = 0;

	for (const char *four = vertices + first;;)
	{
		__m256d heights = _mm256_unpackhi_pd(even, odd);
		__m256d under = _mm256_cmp_pd(heights, _mm256_set1_pd(low), _CMP_LT_OQ);
		__m256d over = _mm256_cmp_pd(heights, _mm256_set1_pd(high), _CMP_GT_OQ);

		below = below << 8 | (uint32_t) _mm256_movemask_ps(_mm256_castpd_ps(under));
		above = above << 8 | (uint32_t) _mm256_movemask_ps(_mm256_castpd_ps(over));
		most = _mm256_max_epu32(most, _mm256_max_epu32(sizes_of(even), sizes_of(odd)));
		if (four == vertices)
			break;
		four -= 4 * stride;
		even = load_pair(four, four + 2 * stride);
		odd = load_pair(four + stride, four + 3 * stride);
	}
	return below_limit(most) ? edges_of_masks(below, above, stretch->nedges)
							 : XT_EDGES_WILD;
}

XT_INLINE AVX2 __m256
products_with(const XtSlant *slant, const float *x, const float *y)
{
	return _mm256_add_ps(
		_mm256_mul_ps(_mm256_set1_ps(slant->normal_x), _mm256_loadu_ps(x)),
		_mm256_mul_ps(_mm256_set1_ps(slant->normal_y), _mm256_loadu_ps(y)));
}

static AVX2 uint32_t
lanes_on_line_avx2(const XtLaneBoxes *boxes, const XtSlant *slant)
{
	Corners corners = corners_across(boxes, slant);
	uint32_t lanes = 0;

	for (int i = 0; i < XT_OUTLINE_FAN_OUT; i += 8)
	{
		__m256 least = products_with(slant, corners.least_x + i, corners.least_y + i);
		__m256 most = products_with(slant, corners.most_x + i, corners.most_y + i);
		__m256 meeting =
			_mm256_and_ps(_mm256_cmp_ps(least, _mm256_set1_ps(slant->high), _CMP_LE_OQ),
						  _mm256_cmp_ps(most, _mm256_set1_ps(slant->low), _CMP_GE_OQ));

		lanes |= (uint32_t) _mm256_movemask_ps(meeting) << i;
	}
	return lanes;
}

/* It takes the vertices as level_edges_avx2() does. */
static AVX2 XtEdgeSet
edges_on_line_avx2(const XtPath *stretch, XtVertex from, XtVertex along, double doubt)
{
	size_t stride = stretch->stride;
	size_t last = stretch->nedges * stride;
	size_t first = (stretch->nedges & ~3U) * stride;
	const char *vertices = stretch->vertices;
	__m256d even =
		load_pair(vertices + first, vertices + XT_MIN(first + 2 * stride, last));
	__m256d odd = load_pair(vertices + XT_MIN(first + stride, last), vertices + last);
	uint64_t below = 0;
	uint64_t above = 0;

	for (const char *four = vertices + first;;)
	{
		__m256d x = _mm256_sub_pd(_mm256_unpacklo_pd(even, odd), _mm256_set1_pd(from.x));
		__m256d y = _mm256_sub_pd(_mm256_unpackhi_pd(even, odd), _mm256_set1_pd(from.y));
		__m256d turns = _mm256_sub_pd(_mm256_mul_pd(y, _mm256_set1_pd(along.x)),
									  _mm256_mul_pd(x, _mm256_set1_pd(along.y)));
		__m256d under = _mm256_cmp_pd(turns, _mm256_set1_pd(-doubt), _CMP_LT_OQ);
		__m256d over = _mm256_cmp_pd(turns, _mm256_set1_pd(doubt), _CMP_GT_OQ);

		below = below << 8 | (uint32_t) _mm256_movemask_ps(_mm256_castpd_ps(under));
		above = above << 8 | (uint32_t) _mm256_movemask_ps(_mm256_castpd_ps(over));
		if (four == vertices)
			break;
		four -= 4 * stride;
		even = load_pair(four, four + 2 * stride);
		odd = load_pair(four + stride, four + 3 * stride);
	}
	return edges_of_masks(below, above, stretch->nedges);
}

static AVX2 bool
measure_avx2(const XtPath *path, XtBounds *bounds)
{
	size_t stride = path->stride;
	const char *last = path->vertices + path->nedges * stride;
	__m256d low = load_pair(last, last);
	__m256d high = low;
	__m256i most = sizes_of(low);
	__m256i least = less_one(most);

	for (size_t i = 0; i < path->nedges; i += 2)
	{
		const char *first = path->vertices + i * stride;
		__m256d pair = load_pair(first, first + stride);

		low = _mm256_min_pd(low, pair);
		high = _mm256_max_pd(high, pair);
		most = _mm256_max_epu32(most, sizes_of(pair));
		least = _mm256_min_epu32(least, less_one(sizes_of(pair)));
	}
	_mm_storeu_pd((double *) &bounds->low,
				  _mm_min_pd(_mm256_castpd256_pd128(low), _mm256_extractf128_pd(low, 1)));
	_mm_storeu_pd((double *) &bounds->high, _mm_max_pd(_mm256_castpd256_pd128(high),
													   _mm256_extractf128_pd(high, 1)));
	return below_limit(most) &&
		   all_at_most(less_one(sizes_of(_mm256_set1_pd(XT_ORDINARY_LEAST))), least);
}

static const XtOutlineKernels avx2 = {lanes_avx2,         edges_avx2,
									  level_edges_avx2,   lanes_on_line_avx2,
									  edges_on_line_avx2, measure_avx2};

#endif

const XtOutlineKernels *xt_outline_kernels = &portable;

void
xt_outline_choose_kernels(XtSimd simd)
{
	xt_outline_kernels = &portable;
#ifdef __x86_64__
	if (xt_simd_selects(simd, XT_SIMD_AVX2) || xt_simd_selects(simd, XT_SIMD_AVX512))
		xt_outline_kernels = &avx2;
#endif
}
