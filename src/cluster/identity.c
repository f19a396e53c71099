/*
 * identity.c
 *	  Reads which store an index names.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "port/pg_crc32c.h"
#include "storage/bufpage.h"
#include "storage/fd.h"

#include "cluster/identity.h"

uint32
xt_identity_crc(const XtIdentity *identity)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, identity, offsetof(XtIdentity, crc));
	FIN_CRC32C(crc);
	return crc;
}

bool
xt_read_first_block(RelFileLocator file, PGAlignedBlock *block)
{
	RelPathStr path = relpathperm(file, MAIN_FORKNUM);
	int fd = OpenTransientFile(path.str, O_RDONLY | PG_BINARY);
	bool whole;

	if (fd < 0)
		return false;
	whole = pg_pread(fd, block->data, BLCKSZ, 0) == BLCKSZ;
	CloseTransientFile(fd);
	return whole;
}

bool
xt_identity_read(const char *page, XtStoreId *store)
{
	XtIdentity identity;

	memcpy(&identity, page + MAXALIGN(SizeOfPageHeaderData), sizeof(identity));
	*store = identity.store;
	return identity.magic == XT_METAPAGE_MAGIC &&
		   identity.crc == xt_identity_crc(&identity);
}
