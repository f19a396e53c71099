/*
 * sample_store.h
 *	  A small valid store, of which a target replaces one part with its input.
 *
 * Every checksum is then made valid, so that the input reaches the code behind.
 */
#ifndef XT_SAMPLE_STORE_H
#define XT_SAMPLE_STORE_H

#include "fuzzer.h"
#include "storage/view.h"
#include "support/disk.h"

#define MAX_PART 8192

typedef struct Part
{
	size_t size;
	uint8_t data[MAX_PART];
} Part;

typedef struct Parts
{
	Part superblock; /* the commit and the log's extent; the extent is added to the real
						one */
	Part records;    /* the log before its last record */
	Part manifest;   /* of the last record */
	Part checkpoint; /* its counts, then what follows the padded header */
} Parts;

/* Each target defines this to choose its part. */
extern Part *fuzzed_part(Parts *parts);

#endif
