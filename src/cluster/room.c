/*
 * room.c
 *	  Whether the volumes have room for what is about to be written.
 *
 * Stores, WAL and temporary files may lie on one volume or on several.  Demands
 * on the same volume add up.  A volume that gives no figures counts as roomy.
 */
#include "postgres.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include "access/xlog.h"
#include "access/xlog_internal.h"
#include "storage/fd.h"

#include "cluster/directory.h"
#include "cluster/room.h"

/* A commit that frees space must first write a little itself. */
#define STORE_RESERVE ((int64) 1 << 20)

/* The segments of WAL that are left to others, and by work that frees space. */
#define WAL_RESERVE 2
#define LEAST_WAL_RESERVE 1

/* A write of no more than this is no greater danger to WAL than any statement is. */
#define SMALL_WRITE ((uint64) 32 << 10)

#define UNLIMITED (PG_INT64_MAX / 2)

typedef enum Place
{
	STORES,
	WAL,
	SCRATCH,
	PLACES
} Place;

static const char *const paths[PLACES] = {XT_ROOT_DIRECTORY, XLOGDIR, "base"};

/* Until the first store is made, the data directory stands for pg_xtree. */
static const char *
locate(Place place, dev_t *device)
{
	struct stat attributes = {0};
	const char *path = paths[place];

	if (stat(path, &attributes) != 0)
	{
		path = ".";
		(void) stat(path, &attributes);
	}
	*device = attributes.st_dev;
	return path;
}

static int64
free_bytes(const char *path)
{
	struct statvfs volume;

	if (statvfs(path, &volume) != 0 || volume.f_blocks == 0)
		return UNLIMITED;
	return (int64) Min((double) volume.f_bavail * (double) volume.f_frsize,
					   (double) UNLIMITED);
}

/* The size of the segments that lie ready for WAL yet to be written. */
static int64
recycled_wal(void)
{
	DIR *listing = AllocateDir(XLOGDIR);
	const struct dirent *entry;
	char current[MAXFNAMELEN];
	XLogSegNo segment;
	int64 bytes = 0;

	XLByteToSeg(GetXLogInsertRecPtr(), segment, wal_segment_size);
	XLogFileName(current, GetWALInsertionTimeLine(), segment, wal_segment_size);
	while ((entry = ReadDirExtended(listing, XLOGDIR, DEBUG1)) != NULL)
	{
		if (IsXLogFileName(entry->d_name) && strcmp(entry->d_name, current) > 0)
			bytes += wal_segment_size;
	}
	FreeDir(listing);
	return bytes;
}

/* What a demand leaves on the volume of one place; UNLIMITED if it writes none there. */
static int64
left_at(Place place, const XtDemand *demand, int64 recycled)
{
	int64 reserve = demand->frees ? LEAST_WAL_RESERVE : WAL_RESERVE;
	uint64 written[PLACES] = {demand->stored, demand->logged, demand->scratch};
	int64 taken[PLACES] = {
		[STORES] = (int64) demand->stored + (demand->frees ? 0 : STORE_RESERVE),
		[WAL] = Max((int64) demand->logged + reserve * wal_segment_size - recycled, 0),
		[SCRATCH] = (int64) demand->scratch};
	dev_t device;
	const char *path = locate(place, &device);
	bool used = false;
	int64 sum = 0;

	for (int other = 0; other < PLACES; other++)
	{
		dev_t its_device;

		(void) locate(other, &its_device);
		if (its_device != device)
			continue;
		used |= written[other] > 0;
		sum += taken[other];
	}
	return used ? free_bytes(path) - sum : UNLIMITED;
}

int64
xt_room_left(const XtDemand *demand)
{
	int64 recycled = recycled_wal();
	int64 least = UNLIMITED;

	for (int place = 0; place < PLACES; place++)
	{
		int64 left = left_at(place, demand, recycled);

		least = Min(least, left);
	}
	return least;
}

/* pg_wal is listed only when the answer depends on it. */
static XtStatus
ask_at(Place place, const XtDemand *demand)
{
	int64 left = left_at(place, demand, 0);

	if (left < 0)
		left = left_at(place, demand, recycled_wal());
	if (left >= 0)
		return XT_OK;
	return xt_fail(XT_IO, ENOSPC,
				   "the volume of \"%s\" needs about %lld kB more free space",
				   paths[place], (long long) (1023 - left) / 1024);
}

XtStatus
xt_room_ask(const XtDemand *demand)
{
	for (int place = 0; place < PLACES; place++)
		XT_TRY(ask_at(place, demand));
	return XT_OK;
}

XtStatus
xt_room_spare_wal(const XtDemand *demand)
{
	return demand->stored + demand->scratch > SMALL_WRITE ? ask_at(WAL, demand) : XT_OK;
}
