/*
 * manifest_fuzz.c
 *	  Fuzzes the manifest.
 */
#include "sample_store.h"

Part *
fuzzed_part(Parts *parts)
{
	return &parts->manifest;
}
