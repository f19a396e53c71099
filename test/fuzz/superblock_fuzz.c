/*
 * superblock_fuzz.c
 *	  Fuzzes a half of the superblock.
 */
#include "sample_store.h"

Part *
fuzzed_part(Parts *parts)
{
	return &parts->superblock;
}
