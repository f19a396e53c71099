/*
 * compression.c
 *	  The methods of wal_compression, which the server itself applies only to
 *	  page images.
 */
#include "postgres.h"

#ifdef USE_LZ4
#include <lz4.h>
#endif
#ifdef USE_ZSTD
#include <zstd.h>
#endif

#include "access/xlog.h"

#include "cluster/compression.h"

XtWalCompression
xt_compress(const char *plain, int plain_size, char *packed, int *packed_size)
{
	XtWalCompression method = XT_WAL_PLAIN;
	int size = 0;

	switch (wal_compression)
	{
		case WAL_COMPRESSION_PGLZ:
			method = XT_WAL_PGLZ;
			size = pglz_compress(plain, plain_size, packed, PGLZ_strategy_default);
			break;
#ifdef USE_LZ4
		case WAL_COMPRESSION_LZ4:
			method = XT_WAL_LZ4;
			size = LZ4_compress_default(plain, packed, plain_size, plain_size);
			break;
#endif
#ifdef USE_ZSTD
		case WAL_COMPRESSION_ZSTD:
		{
			size_t result =
				ZSTD_compress(packed, plain_size, plain, plain_size, ZSTD_CLEVEL_DEFAULT);

			method = XT_WAL_ZSTD;
			size = ZSTD_isError(result) ? 0 : (int) result;
			break;
		}
#endif
		default:
			break;
	}
	*packed_size = size;
	return size > 0 && size < plain_size ? method : XT_WAL_PLAIN;
}

bool
xt_decompress(XtWalCompression method, const char *packed, int packed_size, char *plain,
			  int plain_size)
{
	switch (method)
	{
		case XT_WAL_PLAIN:
			memcpy(plain, packed, Min(packed_size, plain_size));
			return packed_size == plain_size;
		case XT_WAL_PGLZ:
			return pglz_decompress(packed, packed_size, plain, plain_size, true) ==
				   plain_size;
#ifdef USE_LZ4
		case XT_WAL_LZ4:
			return LZ4_decompress_safe(packed, plain, packed_size, plain_size) ==
				   plain_size;
#endif
#ifdef USE_ZSTD
		case XT_WAL_ZSTD:
			return ZSTD_decompress(plain, plain_size, packed, packed_size) ==
				   (size_t) plain_size;
#endif
		default:
			return false;
	}
}
