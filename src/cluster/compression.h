/*
 * compression.h
 *	  Compression of the store's bytes in WAL.
 */
#ifndef XT_COMPRESSION_H
#define XT_COMPRESSION_H

#include "common/pg_lzcompress.h"

#include "cluster/wal_records.h"

/* The room that xt_compress() needs for its output. */
#define XT_COMPRESS_ROOM(size) PGLZ_MAX_OUTPUT(size)

/* Compress as wal_compression says; XT_WAL_PLAIN if that is off or gains nothing. */
extern XtWalCompression xt_compress(const char *plain, int plain_size, char *packed,
									int *packed_size);

/* False if this server lacks the method, or the result is not plain_size bytes. */
extern bool xt_decompress(XtWalCompression method, const char *packed, int packed_size,
						  char *plain, int plain_size);

#endif
