/*
 * file.h
 *	  What all files of a store have in common: a name, a header, and being
 *	  opened with care.
 */
#ifndef XT_FILE_H
#define XT_FILE_H

#include "storage/seal.h"
#include "storage/store.h"

/* The structures of the format are written as they lie in memory. */
#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "xtree needs a little-endian processor"
#endif

#define XT_FORMAT_VERSION 1

/* Where the files of one store are. */
typedef struct XtStoreFiles
{
	XtPlatform *platform;
	XtStoreId id;
} XtStoreFiles;

typedef enum XtFileType
{
	XT_FILE_SUPERBLOCK,
	XT_FILE_NODES,
	XT_FILE_VALUES,
	XT_FILE_CHECKPOINT,
	XT_FILE_LOG,
	XT_FILE_TYPES
} XtFileType;

typedef struct XtFileId
{
	uint32_t number; /* unique in the store whatever the type; 0 for the superblock */
	uint32_t type;   /* an XtFileType */
} XtFileId;

#define XT_SUPERBLOCK_FILE ((XtFileId) {0, XT_FILE_SUPERBLOCK})

typedef struct XtFileName
{
	char text[48];
} XtFileName;

/* Starts every file.  No version of the format may change this layout. */
typedef struct XtFileHeader
{
	char magic[8]; /* tells the type */
	uint32_t version;
	uint32_t number;
	XtStoreId store;
	uint32_t reserved;
	uint32_t crc; /* of the bytes before it */
} XtFileHeader;

_Static_assert(sizeof(XtFileHeader) == 32, "the format fixes this size");

/* A file that several views read, mapped or open until the last releases it. */
typedef struct XtSharedFile
{
	XtStoreFiles files;
	XtFileId id;
	int refs;
	XtMapping mapping;
	XtSeal seal;          /* of a checkpoint */
	XtFile *file;         /* open only if not mapped */
	uint32_t first_reads; /* objects that this process has verified */
	bool read_broadly;    /* first_reads grew large, and is no longer counted */
} XtSharedFile;

extern XtFileName xt_file_name(const XtStoreFiles *files, XtFileId id);

/* Fail with XT_CORRUPT; the complaint continues a sentence about the file. */
extern XtStatus xt_file_damaged(const XtStoreFiles *files, XtFileId id,
								const char *complaint);

/* The header that a file should have, with its checksum. */
extern XtFileHeader xt_file_header(const XtStoreFiles *files, XtFileId id);

/* XT_CORRUPT or XT_NEWER_FORMAT unless this is the header that the file should have. */
extern XtStatus xt_file_check_header(const XtStoreFiles *files, XtFileId id,
									 const XtFileHeader *header);

/* Open a file by its id, without checking what it holds. */
extern XtStatus xt_file_open(const XtStoreFiles *files, XtFileId id, XtOpenMode mode,
							 XtFile **file);

/* Open for reading; fail unless the file has its header and at least min_size bytes. */
extern XtStatus xt_file_open_checked(const XtStoreFiles *files, XtFileId id,
									 uint64_t min_size, XtFile **file);

/* A file's size, or -1 if it is absent. */
extern XtStatus xt_file_probe(const XtStoreFiles *files, XtFileId id, int64_t *size);

/*
 * Share an open file, with one reference.  Unless window is 0, that many bytes are
 * mapped and the file is closed.  A failure closes the file too.
 */
extern XtStatus xt_shared_file_create(const XtStoreFiles *files, XtFileId id,
									  XtFile *file, size_t window, XtSharedFile **shared);

/* Fail with XT_CORRUPT for a mapping that is unreadable or has broken its seal. */
extern XtStatus xt_shared_file_damaged(const XtSharedFile *shared);

/* Add a reference, or drop one; the last frees the shared file.  Both allow NULL. */
extern XtSharedFile *xt_shared_file_retain(XtSharedFile *shared);
extern void xt_shared_file_release(XtSharedFile *shared);

#endif
