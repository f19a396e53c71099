/*
 * checkpoint_fuzz.c
 *	  Fuzzes the checkpoint of the object table.
 */
#include "sample_store.h"

Part *
fuzzed_part(Parts *parts)
{
	return &parts->checkpoint;
}
