/*
 * crc32c.h
 *	  The checksum of every stored byte.
 */
#ifndef XT_CRC32C_H
#define XT_CRC32C_H

#include <stddef.h>
#include <stdint.h>

/* Continue a CRC-32C.  Starting from 0 gives the standard one; another value seeds it. */
extern uint32_t xt_crc32c(uint32_t crc, const void *data, size_t size);

#endif
