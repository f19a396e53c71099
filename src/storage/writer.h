/*
 * writer.h
 *	  Gathers a transaction's writes into large ones, and syncs what they touched.
 */
#ifndef XT_WRITER_H
#define XT_WRITER_H

#include "storage/bytes.h"
#include "storage/file.h"

/*
 * Writes that continue each other should go to one stream: there is one for
 * each kind and size class of object, and a last one for all else.
 */
#define XT_WRITER_STREAMS 7
#define XT_METADATA_STREAM (XT_WRITER_STREAMS - 1)

typedef struct XtStream XtStream;

/* Starts as zeros but for the first two fields. */
typedef struct XtWriter
{
	XtStoreFiles files;
	uint32_t first_new_number; /* files from this number on are to be made */
	XtBytes open_files;
	XtStream *streams[XT_WRITER_STREAMS];
	bool directory_changed;
	uint64_t bytes_written;
} XtWriter;

/* Open a file for writing until xt_writer_close(), and make it if it is new. */
extern XtStatus xt_writer_open(XtWriter *writer, XtFileId id);

/* Queue a copy of some bytes, or zeros if data is NULL.  Writes must not overlap. */
extern XtStatus xt_writer_write(XtWriter *writer, int stream, XtFileId id,
								uint64_t offset, const void *data, size_t size);

/* Queue a new file's header, padded with zeros to size bytes. */
extern XtStatus xt_writer_start_file(XtWriter *writer, int stream, XtFileId id,
									 size_t size);

/* Write all that is queued. */
extern XtStatus xt_writer_flush(XtWriter *writer);

/* Flush, and sync each file written since the last sync. */
extern XtStatus xt_writer_sync(XtWriter *writer);

/* Sync the directory, if it has changed. */
extern XtStatus xt_writer_sync_directory(XtWriter *writer);

/* Remove any file with this number. */
extern XtStatus xt_writer_remove_number(XtWriter *writer, uint32_t number);

/* Forget what is queued and close all files.  The writer can be used again. */
extern void xt_writer_close(XtWriter *writer);

#endif
