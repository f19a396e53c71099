/*
 * delta_log.c
 *	  Writing, reading and replaying the delta log.
 *
 * Records follow the file header without padding:
 *
 *	   0  u32 CRC-32C of the rest, seeded with the previous record's or the header's
 *	   4  u32 size of the manifest
 *	   8  u32 size of the deltas
 *	  12  u32 zero
 *	  16  u64 epoch
 *	  24  the manifest, then the deltas
 *
 * A delta is a u8 type and a u32 handle, followed for each type by:
 *
 *	  1 place		u32 offset, u32 size, u32 CRC, u16 segment, u8 tag
 *	  2 retire		nothing
 *	  3 move		u32 offset, u16 segment
 *	  4 tombstones	u8 count less one, and a u8 position for each bit to set
 *
 * The superblock says where the committed part ends.  Nothing beyond is ever
 * read, so a torn tail needs no repair.
 */
#include "storage/delta_log.h"

#include <assert.h>
#include <string.h>

#include "storage/crc32c.h"

#define MAX_DELTA_SIZE (6 + XT_TOMBSTONE_BITS)
#define PLACE_SIZE offsetof(XtLocator, tombstones)

/* Bytes yet to be parsed. */
typedef struct Input
{
	const uint8_t *next;
	size_t left;
} Input;

static bool
take(Input *input, void *data, size_t size)
{
	if (input->left < size)
		return false;
	if (data != NULL)
		memcpy(data, input->next, size);
	input->next += size;
	input->left -= size;
	return true;
}

static uint8_t *
emit(uint8_t *bytes, const void *data, size_t size)
{
	memcpy(bytes, data, size);
	return bytes + size;
}

XtStatus
xt_delta_apply(XtObjectTable *table, const XtDelta *delta, XtEpoch epoch)
{
	if (delta->type == XT_DELTA_PLACE)
		return xt_table_place(table, delta->handle, &delta->locator);
	if (delta->type == XT_DELTA_RETIRE)
		return xt_table_retire(table, delta->handle, epoch);
	if (delta->type == XT_DELTA_MOVE)
		return xt_table_move(table, delta->handle, delta->locator.segment,
							 delta->locator.offset, epoch);
	return xt_table_add_tombstones(table, delta->handle, &delta->tombstones);
}

static uint8_t *
emit_tombstones(uint8_t *bytes, const XtTombstones *tombstones)
{
	uint8_t *end = bytes + 1;

	for (int i = 0; i < XT_TOMBSTONE_BITS / 32; i++)
		for (uint32_t word = tombstones->words[i]; word != 0; word &= word - 1)
			*end++ = (uint8_t) (i * 32 + __builtin_ctz(word));
	assert(end > bytes + 1);
	bytes[0] = (uint8_t) (end - bytes - 2);
	return end;
}

XtStatus
xt_delta_encode(XtPlatform *platform, XtBytes *deltas, const XtDelta *delta)
{
	uint8_t bytes[MAX_DELTA_SIZE];
	uint8_t *end = emit(bytes + 1, &delta->handle, sizeof(delta->handle));

	bytes[0] = (uint8_t) delta->type;
	if (delta->type == XT_DELTA_PLACE)
		end = emit(end, &delta->locator, PLACE_SIZE);
	else if (delta->type == XT_DELTA_MOVE)
	{
		end = emit(end, &delta->locator.offset, sizeof(delta->locator.offset));
		end = emit(end, &delta->locator.segment, sizeof(delta->locator.segment));
	}
	else if (delta->type == XT_DELTA_TOMBSTONES)
		end = emit_tombstones(end, &delta->tombstones);
	return xt_bytes_append(platform, deltas, bytes, (size_t) (end - bytes));
}

static bool
take_tombstones(Input *input, XtTombstones *tombstones)
{
	uint8_t last;
	uint8_t position;

	if (!take(input, &last, 1))
		return false;
	for (int i = 0; i <= last; i++)
	{
		if (!take(input, &position, 1))
			return false;
		tombstones->words[position / 32] |= (uint32_t) 1 << (position % 32);
	}
	return true;
}

static bool
take_delta(Input *input, XtDelta *delta)
{
	XtLocator *locator = &delta->locator;
	uint8_t type;

	memset(delta, 0, sizeof(*delta));
	if (!take(input, &type, 1) || !take(input, &delta->handle, sizeof(delta->handle)))
		return false;
	delta->type = (XtDeltaType) type;
	switch (type)
	{
		case XT_DELTA_PLACE:
			return take(input, locator, PLACE_SIZE) && locator->size != 0 &&
				   locator->tag != 0;
		case XT_DELTA_RETIRE:
			return true;
		case XT_DELTA_MOVE:
			return take(input, &locator->offset, sizeof(locator->offset)) &&
				   take(input, &locator->segment, sizeof(locator->segment));
		case XT_DELTA_TOMBSTONES:
			return take_tombstones(input, &delta->tombstones);
		default:
			return false;
	}
}

/* Is the handle free or live, as the delta needs it? */
static bool
delta_applies(const XtObjectTable *table, const XtDelta *delta)
{
	bool live = delta->handle < xt_table_handles(table) &&
				xt_table_locator(table, delta->handle, NULL)->size != 0;

	return delta->handle < XT_MAX_HANDLES && live != (delta->type == XT_DELTA_PLACE);
}

static bool
take_record(Input *input, XtLogRecord *record)
{
	if (!take(input, &record->header, sizeof(record->header)))
		return false;
	record->manifest = input->next;
	if (!take(input, NULL, record->header.manifest_size))
		return false;
	record->deltas = input->next;
	return take(input, NULL, record->header.deltas_size);
}

static uint32_t
record_crc(uint32_t previous, const XtLogRecord *record)
{
	const XtLogHeader *header = &record->header;
	size_t skipped = sizeof(header->crc);
	uint32_t crc = xt_crc32c(previous, (const uint8_t *) header + skipped,
							 sizeof(*header) - skipped);

	if (header->manifest_size > 0)
		crc = xt_crc32c(crc, record->manifest, header->manifest_size);
	if (header->deltas_size > 0)
		crc = xt_crc32c(crc, record->deltas, header->deltas_size);
	return crc;
}

static XtLogExtent
empty_extent(const XtStoreFiles *files, uint32_t number)
{
	XtFileHeader header = xt_file_header(files, (XtFileId) {number, XT_FILE_LOG});

	return (XtLogExtent) {number, sizeof(header), header.crc};
}

static XtStatus
read_tail(const XtStoreFiles *files, const XtLogExtent *log, uint32_t start,
		  XtBytes *records)
{
	XtPlatform *platform = files->platform;
	XtStatus status = XT_NO_MEMORY;
	XtFile *file;

	XT_TRY(xt_file_open_checked(files, xt_log_file(log), log->length, &file));
	if (xt_bytes_extend(platform, records, log->length - start) != NULL)
		status = platform->read(platform, file, start, records->data, records->size);
	platform->close(platform, file);
	return status;
}

XtStatus
xt_log_read(const XtStoreFiles *files, const XtLogExtent *known, const XtLogExtent *log,
			XtBytes *records, XtLogRecord *last)
{
	XtLogExtent start = known != NULL ? *known : empty_extent(files, log->number);
	uint32_t crc = start.crc;
	Input input;

	assert(records->size == 0);
	if (log->length <= start.length)
		return xt_file_damaged(files, xt_log_file(log), "is said to have no record");
	XT_TRY(read_tail(files, log, start.length, records));

	input = (Input) {records->data, records->size};
	do
	{
		if (!take_record(&input, last) || record_crc(crc, last) != last->header.crc)
			return xt_file_damaged(files, xt_log_file(log), "has a damaged record");
		crc = last->header.crc;
	} while (input.left > 0);

	if (crc != log->crc)
		return xt_file_damaged(files, xt_log_file(log),
							   "has the records of another commit");
	return XT_OK;
}

XtStatus
xt_log_replay(const XtStoreFiles *files, const XtLogExtent *log, const XtBytes *records,
			  XtObjectTable *table)
{
	Input input = {records->data, records->size};
	XtLogRecord record;

	while (take_record(&input, &record))
	{
		Input deltas = {record.deltas, record.header.deltas_size};
		XtDelta delta;

		while (deltas.left > 0)
		{
			if (!take_delta(&deltas, &delta) || !delta_applies(table, &delta))
				return xt_file_damaged(files, xt_log_file(log),
									   "has an impossible delta");
			XT_TRY(xt_delta_apply(table, &delta, record.header.epoch));
		}
	}
	return XT_OK;
}

XtStatus
xt_log_create(XtOutput *output, uint32_t number, XtLogExtent *log)
{
	*log = empty_extent(&output->files, number);
	return xt_output_start_file(output, XT_METADATA_STREAM, xt_log_file(log),
								log->length);
}

static XtStatus
extend_log(XtOutput *output, XtLogExtent *log, const void *data, size_t size)
{
	XT_TRY(xt_output_write(output, XT_METADATA_STREAM, xt_log_file(log), log->length,
						   data, size));
	log->length += (uint32_t) size;
	return XT_OK;
}

XtStatus
xt_log_append(XtOutput *output, XtLogExtent *log, XtEpoch epoch, const XtBytes *manifest,
			  const XtBytes *deltas)
{
	XtLogRecord record = {.header = {.manifest_size = (uint32_t) manifest->size,
									 .deltas_size = (uint32_t) deltas->size,
									 .epoch = epoch},
						  .manifest = manifest->data,
						  .deltas = deltas->data};

	assert(log->number != 0);
	log->crc = record.header.crc = record_crc(log->crc, &record);
	XT_TRY(extend_log(output, log, &record.header, sizeof(record.header)));
	XT_TRY(extend_log(output, log, manifest->data, manifest->size));
	return extend_log(output, log, deltas->data, deltas->size);
}
