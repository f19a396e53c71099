/*
 * radix.c
 *	  Sorting many words by a field of their bits.
 *
 * The server's sorts compare, which for a large batch of heap positions would take about
 * as long as fetching the rows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "access/radix.h"

/* With a wider digit, the places that a pass writes to fall out of the nearest caches. */
#define MAX_DIGIT_BITS 11

static void
sort_by_digit(const uint64 *from, uint64 *to, uint32 count, int shift, int bits)
{
	uint32 starts[1 << MAX_DIGIT_BITS];
	uint32 digits = 1U << bits;
	uint32 sum = 0;

	Assert(bits > 0 && bits <= MAX_DIGIT_BITS);
	memset(starts, 0, digits * sizeof(uint32));
	for (uint32 i = 0; i < count; i++)
		starts[(from[i] >> shift) & (digits - 1)]++;
	for (uint32 digit = 0; digit < digits; digit++)
	{
		uint32 size = starts[digit];

		starts[digit] = sum;
		sum += size;
	}
	for (uint32 i = 0; i < count; i++)
		to[starts[(from[i] >> shift) & (digits - 1)]++] = from[i];
}

/* Where the bits of a field end in which some words differ. */
static int
end_of_differences(const uint64 *words, uint32 count, int end_bit)
{
	uint64 differences = 0;

	for (uint32 i = 1; i < count; i++)
		differences |= words[i] ^ words[0];
	differences &= PG_UINT64_MAX >> (64 - end_bit);
	return differences == 0 ? 0 : pg_leftmost_one_pos64(differences) + 1;
}

void
xt_radix_sort(uint64 **words, uint64 **spare, uint32 count, int first_bit, int end_bit)
{
	int widest;

	Assert(first_bit >= 0 && first_bit < end_bit && end_bit <= 64);
	if (count < 2)
		return;

	/* A pass should not have more counters than words. */
	widest = Min(pg_leftmost_one_pos32(count), MAX_DIGIT_BITS);
	end_bit = end_of_differences(*words, count, end_bit);
	while (first_bit < end_bit)
	{
		int passes = (end_bit - first_bit + widest - 1) / widest;
		int bits = (end_bit - first_bit) / passes;
		uint64 *sorted = *spare;

		CHECK_FOR_INTERRUPTS();
		sort_by_digit(*words, sorted, count, first_bit, bits);
		*spare = *words;
		*words = sorted;
		first_bit += bits;
	}
}
