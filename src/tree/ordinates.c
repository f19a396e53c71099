/*
 * ordinates.c
 *	  Storing the float64 ordinates of a point in fewer bytes, without loss.
 *
 * A short form is bit fields, lowest bit first, padded to whole bytes.  The first
 * field is the form.  After FORM_VERBATIM, the bytes from the second on are the value.
 * After any other form, each ordinate has
 *
 *	- only if it has no span axis: the float32 coordinate at or next above it.  Its
 *	  span is from the coordinate before that one to that one;
 *	- in FORM_BINARY: how many float64s it lies below the high side of its span;
 *	- in a decimal form: a nudge, and then which of the span's decimal numbers it is.
 *
 * The nudge moves the decimal number by a float64 or two.  It covers minus zero, and
 * the result of multiplying by a step such as 1e-7, as ST_SnapToGrid does.
 *
 * The arithmetic is single IEEE operations, so every processor gets the same bits.
 */
#include "tree/ordinates.h"

#include <assert.h>
#include <float.h>
#include <math.h>

#include "storage/inline.h"

/* FORM_BINARY has the longest ordinates, so it takes one bit.  The others are even. */
#define FORM_BITS 4
#define FORM_VERBATIM 0
#define FORM_BINARY 1
#define FIRST_DECIMAL_FORM 2
#define FORMS (1 << FORM_BITS)

/* Other numbers of decimals take the next form, at three bits more for an ordinate. */
static const double decimal_scale[FORMS] = {
	[2] = 1e1, [4] = 1e3, [6] = 1e5, [8] = 1e6, [10] = 1e7, [12] = 1e9, [14] = 1e11};

/* Between two neighbouring float32s lie 2 ^ this many float64s. */
#define BINARY_BITS (DBL_MANT_DIG - FLT_MANT_DIG)

#define SPAN_BITS 32

/* The stored nudge is one more than the number of float64s to go up by. */
#define NUDGE_BITS 2
#define NO_NUDGE 1

/* Every whole number below this is a float64. */
#define EXACT_LIMIT 0x1p53

#define MAX_BITS (FORM_BITS + XT_MAX_ORDINATES * (SPAN_BITS + BINARY_BITS))

typedef struct BitWriter
{
	uint64_t words[MAX_BITS / 64 + 2];
	unsigned used;
} BitWriter;

typedef struct BitReader
{
	const uint8_t *data;
	size_t size;
	unsigned used;
	uint64_t word; /* the first 8 bytes */
	bool in_word;  /* no field reaches beyond those */
} BitReader;

/* The numbers with so many decimals that a span may hold, multiplied by the scale. */
typedef struct Decimals
{
	int64_t first;
	unsigned width; /* of the distance from the first to the last */
} Decimals;

/* Returns false, and writes nothing, if the value does not fit the width. */
static inline bool
put_bits(BitWriter *bits, uint64_t value, unsigned width)
{
	if (value >> width != 0)
		return false;
	assert(bits->used + width <= MAX_BITS);
	bits->words[bits->used / 64] |= value << (bits->used % 64);
	bits->words[bits->used / 64 + 1] |= value >> 1 >> (63 - bits->used % 64);
	bits->used += width;
	return true;
}

/* Up to 8 of so many bytes, as a number.  The loads may overlap, but never pass the end.
 */
static inline uint64_t
load_bytes(const uint8_t *data, size_t size)
{
	size = XT_MIN(size, sizeof(uint64_t));
	if (size >= sizeof(uint32_t))
	{
		uint32_t head;
		uint32_t tail;

		memcpy(&head, data, sizeof(head));
		memcpy(&tail, data + size - sizeof(tail), sizeof(tail));
		return head | (uint64_t) tail << 8 * (size - sizeof(tail));
	}
	if (size == 0)
		return 0;
	return data[0] | (uint64_t) data[size / 2] << 8 * (size / 2) |
		   (uint64_t) data[size - 1] << 8 * (size - 1);
}

/* Bits beyond the end are zeros. */
XT_INLINE uint64_t
take_bits(BitReader *bits, unsigned width)
{
	size_t first = XT_MIN(bits->used / 8, bits->size);
	uint64_t word = bits->in_word ? bits->word >> bits->used
								  : load_bytes(bits->data + first, bits->size - first) >>
										bits->used % 8;

	assert(width <= SPAN_BITS);
	bits->used += width;
	return word & ((UINT64_C(1) << width) - 1);
}

static inline unsigned
form_width(int form)
{
	return form == FORM_BINARY ? 1 : FORM_BITS;
}

static inline uint64_t
span_up_to(uint32_t high)
{
	return (uint64_t) (high - 1) << 32 | high;
}

/* A span of one float32 leaves only the sign of a zero to be said. */
static inline unsigned
binary_width(uint64_t span)
{
	return span >> 32 == (uint32_t) span ? 1 : BINARY_BITS;
}

/* False if the decimals are too many to take fewer bits than FORM_BINARY does. */
static inline bool
find_decimals(uint64_t span, double scale, Decimals *decimals)
{
	double low = xt_span_low(span) * scale;
	double high = xt_span_high(span) * scale;
	uint64_t distance;

	if (!(fabs(low) < EXACT_LIMIT && fabs(high) < EXACT_LIMIT))
		return false;
	decimals->first = (int64_t) low;
	distance = (int64_t) high - decimals->first;
	if (distance >> (BINARY_BITS - NUDGE_BITS) != 0)
		return false;
	decimals->width = 63 - __builtin_clzll(distance << 1 | 1);
	return true;
}

/* The coordinate from which a nudge counts. */
static inline uint64_t
before_decimal(int64_t scaled, double scale)
{
	return xt_double_coordinate((double) scaled / scale) - NO_NUDGE;
}

/* The nearest number with so many decimals, and a nudge, which may be too large. */
static inline uint64_t
round_to_decimal(double value, double scale, int64_t *scaled)
{
	double product = value * scale;

	*scaled =
		fabs(product) < EXACT_LIMIT ? (int64_t) (product + copysign(0.5, product)) : 0;
	return xt_double_coordinate(value) - before_decimal(*scaled, scale);
}

/* A test without a division.  It passes whatever a nudge can reach, and little else. */
static inline bool
may_be_decimal(double value, double scale)
{
	double product = fabs(value * scale);
	double whole = product + 0x1p52 - 0x1p52;

	return fabs(product - whole) <= product * 0x1p-50 + DBL_MIN;
}

static inline bool
put_ordinate(BitWriter *bits, int form, uint64_t span, double value)
{
	Decimals decimals;
	int64_t scaled;

	if (form == FORM_BINARY)
		return put_bits(
			bits, xt_double_coordinate(xt_span_high(span)) - xt_double_coordinate(value),
			binary_width(span));
	return put_bits(bits, round_to_decimal(value, decimal_scale[form], &scaled),
					NUDGE_BITS) &&
		   find_decimals(span, decimal_scale[form], &decimals) &&
		   put_bits(bits, scaled - decimals.first, decimals.width);
}

XT_INLINE bool
take_ordinate(BitReader *bits, int form, uint64_t span, double *value)
{
	Decimals decimals;
	uint64_t field;

	if (form == FORM_BINARY)
	{
		*value = xt_coordinate_double(xt_double_coordinate(xt_span_high(span)) -
									  take_bits(bits, binary_width(span)));
		return true;
	}
	if (!find_decimals(span, decimal_scale[form], &decimals))
		return false;
	field = take_bits(bits, NUDGE_BITS + decimals.width);
	*value = xt_coordinate_double(
		before_decimal(decimals.first + (int64_t) (field >> NUDGE_BITS),
					   decimal_scale[form]) +
		field % (1 << NUDGE_BITS));
	return true;
}

/* Write all ordinates in one form.  Returns the size, or 0 if one does not fit it. */
static size_t
try_form(const XtOrdinates *ordinates, const uint64_t *words, const double *values,
		 int form, char *out)
{
	BitWriter bits = {.words = {form}, .used = form_width(form)};

	for (int i = 0; i < ordinates->count; i++)
	{
		uint64_t span;

		if (ordinates->axis[i] != XT_NO_SPAN)
			span = words[ordinates->axis[i]];
		else if (fabs(values[i]) < FLT_MAX)
		{
			float near = (float) values[i];

			span = span_up_to(xt_float_coordinate(near) + (near < values[i]));
			(void) put_bits(&bits, (uint32_t) span, SPAN_BITS);
		}
		else
			return 0;
		if (!put_ordinate(&bits, form, span, values[i]))
			return 0;
	}
	memcpy(out, bits.words, (bits.used + 7) / 8);
	return (bits.used + 7) / 8;
}

/* The size of the first form that fits, with the fewest decimals; or 0. */
static size_t
try_forms(const XtOrdinates *ordinates, const uint64_t *words, const char *data,
		  char *out)
{
	double values[XT_MAX_ORDINATES];

	for (int i = 0; i < ordinates->count; i++)
		memcpy(&values[i], data + i * sizeof(double), sizeof(double));
	for (int form = FIRST_DECIMAL_FORM; form < FORMS; form += 2)
	{
		size_t size;

		if (!may_be_decimal(values[0], decimal_scale[form]))
			continue;
		size = try_form(ordinates, words, values, form, out);
		if (size > 0)
			return size;
	}
	return try_form(ordinates, words, values, FORM_BINARY, out);
}

size_t
xt_ordinates_shorten(const XtOrdinates *ordinates, const uint64_t *words,
					 const char *data, size_t size, char *out)
{
	size_t short_size = 0;

	assert(ordinates->count <= XT_MAX_ORDINATES);
	if (ordinates->count > 0 && size == ordinates->count * sizeof(double))
		short_size = try_forms(ordinates, words, data, out);
	assert(short_size <= size + 1);
	if (short_size > 0)
		return short_size;
	out[0] = FORM_VERBATIM;
	memcpy(out + 1, data, size);
	return size + 1;
}

/* False unless the reader's bytes are exactly count ordinates in this form. */
XT_INLINE bool
take_ordinates(BitReader bits, int form, int count, const int *axes,
			   const uint64_t *words, double *values)
{
#pragma GCC unroll 2
	for (int i = 0; i < count; i++)
	{
		uint64_t span = axes[i] != XT_NO_SPAN
							? words[axes[i]]
							: span_up_to((uint32_t) take_bits(&bits, SPAN_BITS));

		if (!take_ordinate(&bits, form, span, &values[i]))
			return false;
	}
	return (bits.used + 7) / 8 == bits.size;
}

/* Kept out of line, so that the usual case has the registers to itself. */
static __attribute__((noinline)) bool
take_any_ordinates(const XtOrdinates *ordinates, const uint64_t *words, const char *data,
				   size_t size, int form, double *values)
{
	BitReader bits = {
		.data = (const uint8_t *) data, .size = size, .used = form_width(form)};

	return take_ordinates(bits, form, ordinates->count, ordinates->axis, words, values);
}

const char *
xt_ordinates_restore(const XtOrdinates *ordinates, const uint64_t *words,
					 const char *data, size_t *size, double *room)
{
	static const int plane[] = {0, 1};
	uint64_t word = load_bytes((const uint8_t *) data, *size);
	int form = word & FORM_BINARY ? FORM_BINARY : (int) (word % FORMS);
	BitReader bits = {
		.size = *size, .used = form_width(form), .word = word, .in_word = true};
	bool sound;

	_Static_assert(FORM_BITS + 2 * BINARY_BITS <= 64, "a point of the plane fits a word");
	if (form == FORM_VERBATIM)
	{
		if (*size == 0 || data[0] != FORM_VERBATIM)
			return NULL;
		--*size;
		return data + 1;
	}
	if (ordinates->count == 2 && ordinates->axis[0] == 0 && ordinates->axis[1] == 1)
		sound = take_ordinates(bits, form, 2, plane, words, room);
	else
		sound = take_any_ordinates(ordinates, words, data, *size, form, room);
	*size = ordinates->count * sizeof(double);
	return sound ? (const char *) room : NULL;
}
