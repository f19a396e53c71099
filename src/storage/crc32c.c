/*
 * crc32c.c
 *	  Chooses the fastest CRC-32C that the processor and the program offer.
 */
#include "storage/crc32c.h"

#include <string.h>

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#define HAVE_ARM_CRC
#endif

#define POLYNOMIAL 0x82F63B78U /* Castagnoli's, reflected */

typedef uint32_t (*CrcFunction)(uint32_t state, const void *data, size_t size);

#ifdef __x86_64__
/* The server has this function.  It is weak, so that other programs link without it. */
extern uint32_t pg_comp_crc32c_sse42(uint32_t state, const void *data, size_t size)
	__attribute__((weak));
#endif

static uint32_t byte_table[256];
static CrcFunction best_function;

static uint32_t
update_by_table(uint32_t state, const void *data, size_t size)
{
	const uint8_t *bytes = data;

	for (size_t i = 0; i < size; i++)
		state = byte_table[(state ^ bytes[i]) & 0xFF] ^ (state >> 8);
	return state;
}

#ifdef HAVE_ARM_CRC
/* Written here, since what a server on ARM exports depends on how it was built. */
static uint32_t
update_by_arm(uint32_t state, const void *data, size_t size)
{
	const uint8_t *bytes = data;
	uint64_t word;

	for (; size >= sizeof(word); size -= sizeof(word), bytes += sizeof(word))
	{
		memcpy(&word, bytes, sizeof(word));
		__asm__(".arch_extension crc\n\tcrc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
	}
	return update_by_table(state, bytes, size);
}
#endif

/* Runs at load time, so that threads never race to choose. */
__attribute__((constructor)) static void
choose_function(void)
{
	for (uint32_t byte = 0; byte < 256; byte++)
	{
		uint32_t state = byte;

		for (int bit = 0; bit < 8; bit++)
			state = (state >> 1) ^ ((state & 1) ? POLYNOMIAL : 0);
		byte_table[byte] = state;
	}
	best_function = update_by_table;

#ifdef __x86_64__
	__builtin_cpu_init();
	if (pg_comp_crc32c_sse42 != NULL && __builtin_cpu_supports("sse4.2"))
		best_function = pg_comp_crc32c_sse42;
#endif
#ifdef HAVE_ARM_CRC
	if (getauxval(AT_HWCAP) & HWCAP_CRC32)
		best_function = update_by_arm;
#endif
}

uint32_t
xt_crc32c(uint32_t crc, const void *data, size_t size)
{
	return ~best_function(~crc, data, size);
}
