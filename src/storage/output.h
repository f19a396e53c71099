/*
 * output.h
 *	  Gathers a transaction's writes into large ones, and syncs what they touched.
 */
#ifndef XT_OUTPUT_H
#define XT_OUTPUT_H

#include "storage/bytes.h"
#include "storage/file.h"

/*
 * Writes that continue each other should go to one stream: there is one for
 * each kind and size class of object, and a last one for all else.
 */
#define XT_OUTPUT_STREAMS 7
#define XT_METADATA_STREAM (XT_OUTPUT_STREAMS - 1)

/*
 * The directory is synced after at most this many creations and removals.  A power
 * loss can keep any of the unsynced ones, so the numbers of leftover files may have
 * gaps.  With this bound, a gap of this many numbers means that no more follow.
 */
#define XT_MAX_DIRECTORY_CHANGES 4

typedef struct XtStream XtStream;

/* Starts as zeros but for the first two fields. */
typedef struct XtOutput
{
	XtStoreFiles files;
	uint32_t first_new_number; /* files from this number on are to be made */
	XtBytes open_files;
	XtStream *streams[XT_OUTPUT_STREAMS];
	int directory_changes; /* creations and removals not yet synced */
	uint64_t bytes_written;
} XtOutput;

/* Open a file for writing until xt_output_close(), and make it if it is new. */
extern XtStatus xt_output_open(XtOutput *output, XtFileId id);

/* Queue a copy of some bytes, or zeros if data is NULL.  Writes must not overlap. */
extern XtStatus xt_output_write(XtOutput *output, int stream, XtFileId id,
								uint64_t offset, const void *data, size_t size);

/* Queue a new file's header, padded with zeros to size bytes. */
extern XtStatus xt_output_start_file(XtOutput *output, int stream, XtFileId id,
									 size_t size);

/* Write all that is queued. */
extern XtStatus xt_output_flush(XtOutput *output);

/* Flush, and sync each file written since the last sync. */
extern XtStatus xt_output_sync(XtOutput *output);

/* Sync the directory, if it has changed. */
extern XtStatus xt_output_sync_directory(XtOutput *output);

/* Remove any file with this number. */
extern XtStatus xt_output_remove_number(XtOutput *output, uint32_t number);

/* Forget what is queued and close all files.  The output can be used again. */
extern void xt_output_close(XtOutput *output);

#endif
