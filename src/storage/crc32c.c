/*
 * crc32c.c
 *	  CRC-32C, at the speed that verifying nodes in every statement needs.
 *
 * The processor's CRC instruction takes three cycles, but a new one can start in
 * each.  So three stripes of the input are summed side by side, and then joined.
 * The server's own function sums one word after the other, at a third of the speed.
 */
#include "storage/crc32c.h"

#include <stdbool.h>
#include <string.h>

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

#define POLYNOMIAL 0x82F63B78U /* Castagnoli's, reflected */

/* Six stripes make up a block of a seal, but for two words. */
#define STRIPE ((size_t) 168)

static uint32_t byte_table[256];

/* For each byte of a state, what it becomes after a stripe of zeros. */
static uint32_t stripe_tables[4][256];

static bool has_instruction;

static uint32_t
update_by_table(uint32_t state, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		state = byte_table[(state ^ bytes[i]) & 0xFF] ^ (state >> 8);
	return state;
}

/* Add eight bytes to a state.  Call this only if has_instruction is set. */
static inline uint64_t
add_word(uint64_t state, const uint8_t *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
#if defined(__x86_64__)
	__asm__("crc32q %1, %0" : "+r"(state) : "rm"(word));
#elif defined(__aarch64__)
	__asm__(".arch_extension crc\n\tcrc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
#endif
	return state;
}

static inline uint64_t
skip_stripe(uint64_t state)
{
	return stripe_tables[0][state & 0xFF] ^ stripe_tables[1][state >> 8 & 0xFF] ^
		   stripe_tables[2][state >> 16 & 0xFF] ^ stripe_tables[3][state >> 24];
}

static uint32_t
update_by_instruction(uint64_t state, const uint8_t *bytes, size_t size)
{
	for (; size >= 3 * STRIPE; size -= 3 * STRIPE, bytes += 3 * STRIPE)
	{
		uint64_t second = 0;
		uint64_t third = 0;

#pragma GCC unroll 7
		for (size_t at = 0; at < STRIPE; at += sizeof(uint64_t))
		{
			state = add_word(state, bytes + at);
			second = add_word(second, bytes + STRIPE + at);
			third = add_word(third, bytes + 2 * STRIPE + at);
		}
		state = skip_stripe(skip_stripe(state) ^ second) ^ third;
	}
	for (; size >= sizeof(uint64_t); size -= sizeof(uint64_t), bytes += sizeof(uint64_t))
		state = add_word(state, bytes);
	return update_by_table((uint32_t) state, bytes, size);
}

/* Runs at load time, so that threads never race to set up. */
__attribute__((constructor)) static void
set_up(void)
{
	static const uint8_t zeros[STRIPE];

	for (uint32_t byte = 0; byte < 256; byte++)
	{
		uint32_t state = byte;

		for (int bit = 0; bit < 8; bit++)
			state = (state >> 1) ^ ((state & 1) ? POLYNOMIAL : 0);
		byte_table[byte] = state;
	}
	for (int place = 0; place < 4; place++)
		for (uint32_t byte = 0; byte < 256; byte++)
			stripe_tables[place][byte] =
				update_by_table(byte << (8 * place), zeros, STRIPE);

#if defined(__x86_64__)
	__builtin_cpu_init();
	has_instruction = __builtin_cpu_supports("sse4.2");
#elif defined(__aarch64__) && defined(__linux__)
	has_instruction = getauxval(AT_HWCAP) & HWCAP_CRC32;
#endif
}

uint32_t
xt_crc32c(uint32_t crc, const void *data, size_t size)
{
	return ~(has_instruction ? update_by_instruction(~crc, data, size)
							 : update_by_table(~crc, data, size));
}
