/*
 * wal_records.h
 *	  The layout of the WAL records that change store files.
 *
 * Like all WAL, they are in the server's byte order, and have no padding of
 * undefined content.
 */
#ifndef XT_WAL_RECORDS_H
#define XT_WAL_RECORDS_H

#include "cluster/directory.h"

/* The most that a write record holds before compression. */
#define XT_WAL_MAX_PAYLOAD ((uint32) 1 << 20)

typedef enum XtWalCompression
{
	XT_WAL_PLAIN = 0,
	XT_WAL_PGLZ = 1,
	XT_WAL_LZ4 = 2,
	XT_WAL_ZSTD = 3
} XtWalCompression;

/* XT_WAL_WRITE, XT_WAL_TRUNCATE and XT_WAL_REMOVE. */
typedef struct XtWalFile
{
	Oid database;
	uint32 compression; /* of a write's payload: XtWalCompression */
	uint64 size;        /* of a write's payload uncompressed; of a truncated file */
	char name[XT_FILE_NAME_SIZE];
} XtWalFile;

/* A write's payload follows: any number of these, unaligned, each with its bytes. */
typedef struct XtWalPiece
{
	uint64 offset;
	uint64 size;
} XtWalPiece;

/* XT_WAL_RECLAIM and XT_WAL_DROP. */
typedef struct XtWalStore
{
	Oid database;
	uint32 reserved; /* 0 */
	XtStoreId store; /* 0 drops the database's directory */
	XtEpoch epoch;   /* epochs before this one lose their space */
} XtWalStore;

/* XT_WAL_DROP_MANY is an XtWalStore with only its database set, and ascending ids. */
#define XT_WAL_MAX_DROPS (XT_WAL_MAX_PAYLOAD / sizeof(XtStoreId))

#endif
