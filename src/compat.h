/*
 * compat.h
 *	  Gives older servers the names of PostgreSQL 18, for which xtree is written.
 *
 * It includes the headers whose declarations it adapts, so it may be included
 * before or after them.  A test of the version anywhere else marks a difference
 * in behaviour.
 */
#ifndef XT_COMPAT_H
#define XT_COMPAT_H

#include "access/toast_internals.h"
#include "catalog/pg_proc_d.h"
#include "commands/vacuum.h"
#include "common/relpath.h"
#include "postmaster/autovacuum.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "storage/proc.h"
#include "storage/smgr.h"
#include "utils/acl.h"
#include "utils/pg_locale.h"
#include "utils/rangetypes.h"
#include "utils/rel.h"

/*
 * New in 16
 */
#if PG_VERSION_NUM >= 160000

#include "varatt.h"

#define xt_slot_is_invalidated(slot) ((slot)->data.invalidated != RS_INVAL_NONE)

#else

#define xt_slot_is_invalidated(slot) (!XLogRecPtrIsInvalid((slot)->data.invalidated_at))

extern PGDLLEXPORT void _PG_init(void);

typedef RelFileNode RelFileLocator;
typedef PGAlignedBlock PGIOAlignedBlock;

#define spcOid spcNode
#define dbOid dbNode
#define relNumber relNode
#define rd_locator rd_node
#define rd_firstRelfilelocatorSubid rd_firstRelfilenodeSubid
#define rd_newRelfilelocatorSubid rd_newRelfilenodeSubid
#define RelationSetNewRelfilenumber RelationSetNewRelfilenode
#define RelFileLocatorEquals RelFileNodeEquals
#define range_serialize(type, lower, upper, empty, escontext)                            \
	range_serialize(type, lower, upper, empty)
#define InitBufferTag(tag, file, fork, block) INIT_BUFFERTAG(*(tag), *(file), fork, block)

static inline bool
object_ownercheck(Oid catalog, Oid object, Oid role)
{
	Assert(catalog == RelationRelationId);
	return pg_class_ownercheck(object, role);
}

static inline AclResult
object_aclcheck(Oid catalog, Oid object, Oid role, AclMode mode)
{
	Assert(catalog == ProcedureRelationId);
	return pg_proc_aclcheck(object, role, mode);
}

static inline void
smgrzeroextend(SMgrRelation file, ForkNumber fork, BlockNumber block, int count,
			   bool skip_sync)
{
	PGAlignedBlock zeros = {0};

	for (int i = 0; i < count; i++)
		smgrextend(file, fork, block + i, zeros.data, skip_sync);
}

#endif

/*
 * New in 17
 */
#if PG_VERSION_NUM >= 170000

#include "storage/read_stream.h"

#else

#define MyProcNumber (MyProc->pgprocno)
#define INVALID_PROC_NUMBER InvalidBackendId
#define DATA_DIR_SYNC_METHOD_SYNCFS RECOVERY_INIT_SYNC_METHOD_SYNCFS
#define AmAutoVacuumWorkerProcess IsAutoVacuumWorkerProcess

/* Only the exact mode can be asked for. */
#define LockHeldByMe(tag, mode, or_stronger) LockHeldByMe(tag, mode)

/* A read stream that reads each block when it is asked for. */
#define READ_STREAM_MAINTENANCE 0
#define READ_STREAM_SEQUENTIAL 0

typedef struct ReadStream ReadStream;
typedef BlockNumber (*ReadStreamBlockNumberCB)(ReadStream *stream, void *context,
											   void *buffer_data);

struct ReadStream
{
	BufferAccessStrategy strategy;
	Relation rel;
	ForkNumber fork;
	ReadStreamBlockNumberCB next_block;
	void *context;
};

static inline ReadStream *
read_stream_begin_relation(int flags, BufferAccessStrategy strategy, Relation rel,
						   ForkNumber fork, ReadStreamBlockNumberCB next_block,
						   void *context, size_t buffer_data_size)
{
	ReadStream *stream = palloc(sizeof(ReadStream));

	Assert(buffer_data_size == 0);
	*stream = (ReadStream) {strategy, rel, fork, next_block, context};
	return stream;
}

static inline Buffer
read_stream_next_buffer(ReadStream *stream, void **buffer_data)
{
	BlockNumber block = stream->next_block(stream, stream->context, NULL);

	if (block == InvalidBlockNumber)
		return InvalidBuffer;
	return ReadBufferExtended(stream->rel, stream->fork, block, RBM_NORMAL,
							  stream->strategy);
}

#define read_stream_end pfree

#endif

/*
 * New in 18
 */
#if PG_VERSION_NUM >= 180000

#include "commands/explain_format.h"
#include "commands/explain_state.h"

#define XT_ESTIMATE_PARALLEL_SCAN_PARAMETERS Relation rel, int nkeys, int norderbys
#define xt_collation_is_c(collation)                                                     \
	(pg_newlocale_from_collation(collation)->collate_is_c)

#else

#if PG_VERSION_NUM >= 170000
#define XT_ESTIMATE_PARALLEL_SCAN_PARAMETERS int nkeys, int norderbys
#else
#define XT_ESTIMATE_PARALLEL_SCAN_PARAMETERS void
#endif

#define pg_noreturn _Noreturn
#define ps_offset_am ps_offset
#define ProcessStartupProcInterrupts HandleStartupProcInterrupts
#define READ_STREAM_USE_BATCHING 0
#define xt_collation_is_c lc_collate_is_c
#define vacuum_delay_point(is_analyze) vacuum_delay_point()

#undef PageIsVerified
#define PageIsVerified(page, block, flags, failed)                                       \
	PageIsVerifiedExtended(page, block, flags)

static inline Snapshot
get_toast_snapshot(void)
{
	static SnapshotData snapshot;

	init_toast_snapshot(&snapshot);
	return &snapshot;
}

typedef struct RelPathStr
{
	char str[MAXPGPATH];
} RelPathStr;

static inline RelPathStr
xt_relpathperm(RelFileLocator file, ForkNumber fork)
{
	char *allocated = relpathperm(file, fork);
	RelPathStr path;

	strlcpy(path.str, allocated, sizeof(path.str));
	pfree(allocated);
	return path;
}

#undef relpathperm
#define relpathperm xt_relpathperm

#endif

#endif
