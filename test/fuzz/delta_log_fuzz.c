/*
 * delta_log_fuzz.c
 *	  Fuzzes the records of the delta log.
 */
#include "sample_store.h"

Part *
fuzzed_part(Parts *parts)
{
	return &parts->records;
}
