/*
 * disk.c
 *	  The platform in memory: what programs see, and what would outlast the power.
 */
#include "support/disk.h"

#include <errno.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <string.h>

#include "support/random.h"

#define SECTOR 512

/* A file's bytes are preceded by the address of its inode, for unmap to find. */
#define SEEN_HEADER 64

/* Each allocation is preceded by its size, and is aligned no better than promised. */
#define ALLOCATION_HEADER 8

#define FAULT_BIT(fault) (1U << (fault))
#define WRITE_FAULTS (FAULT_BIT(FAULT_NO_SPACE) | FAULT_BIT(FAULT_IO))

#define require(condition) ((condition) ? (void) 0 : broken(#condition))

/* A write that has not been synced. */
typedef struct Pending
{
	size_t offset;
	size_t size;
	uint8_t *data;
} Pending;

typedef struct Image
{
	uint8_t *data;
	size_t size;
} Image;

struct Inode
{
	int refs;
	size_t capacity;
	Image seen; /* never moves, so that it can be mapped */
	Image durable;
	Pending *pending;
	int npending;
};

typedef struct OpenFile
{
	Inode *inode;
	bool writable;
} OpenFile;

/* Tests free thousands of disks, which AddressSanitizer's usual quarantine makes slow. */
const char *
__asan_default_options(void)
{
	return "quarantine_size_mb=16";
}

__attribute__((noreturn)) static void
broken(const char *condition)
{
	(void) fprintf(stderr, "the test disk requires %s\n", condition);
	abort();
}

static void *
resize(void *memory, size_t size)
{
	void *result = realloc(memory, size + 1);

	require(result != NULL);
	return result;
}

static Inode *
make_inode(size_t capacity)
{
	Inode *inode = resize(NULL, sizeof(*inode));
	uint8_t *memory = aligned_alloc(SEEN_HEADER, SEEN_HEADER + capacity);

	require(memory != NULL);
	*inode = (Inode) {.capacity = capacity, .seen = {memory + SEEN_HEADER, 0}};
	inode->durable.data = resize(NULL, 0);
	*(Inode **) memory = inode;
	ASAN_POISON_MEMORY_REGION(inode->seen.data, capacity);
	return inode;
}

static void
forget_pending(Inode *inode)
{
	while (inode->npending > 0)
		free(inode->pending[--inode->npending].data);
}

static void
release(Inode *inode)
{
	if (inode == NULL || --inode->refs > 0)
		return;
	forget_pending(inode);
	free(inode->pending);
	free(inode->durable.data);
	free(inode->seen.data - SEEN_HEADER);
	free(inode);
}

static void
link_inode(Inode **link, Inode *inode)
{
	if (inode != NULL)
		inode->refs++;
	release(*link);
	*link = inode;
}

static void
set_seen_size(Inode *inode, size_t size)
{
	Image *seen = &inode->seen;

	require(size <= inode->capacity);
	if (size > seen->size)
	{
		ASAN_UNPOISON_MEMORY_REGION(seen->data + seen->size, size - seen->size);
		memset(seen->data + seen->size, 0, size - seen->size);
	}
	else
		ASAN_POISON_MEMORY_REGION(seen->data + size, seen->size - size);
	seen->size = size;
}

/* Write to an image on the heap; a gap reads as zeros. */
static void
patch(Image *image, size_t offset, const uint8_t *data, size_t size)
{
	if (offset + size > image->size)
	{
		image->data = resize(image->data, offset + size);
		memset(image->data + image->size, 0, offset + size - image->size);
		image->size = offset + size;
	}
	memcpy(image->data + offset, data, size);
}

/* Each sector of a write arrives, is lost, or is torn. */
static void
patch_partly(Image *image, const Pending *write, uint64_t *random)
{
	for (size_t done = 0, part; done < write->size; done += part)
	{
		uint32_t fate = random_below(random, 4);

		part = SECTOR - (write->offset + done) % SECTOR;
		if (part > write->size - done)
			part = write->size - done;
		if (fate > 0)
			patch(image, write->offset + done, write->data + done,
				  fate > 1 ? part : random_below(random, (uint32_t) part));
	}
}

/* Let some of the unsynced writes reach an image, in either order. */
static void
patch_some(Image *image, const Inode *inode, uint64_t *random)
{
	bool backward = random_one_in(random, 2);

	for (int i = 0; i < inode->npending; i++)
	{
		const Pending *write = &inode->pending[backward ? inode->npending - 1 - i : i];
		uint32_t fate = random_below(random, 3);

		if (fate == 1)
			patch(image, write->offset, write->data, write->size);
		else if (fate == 2)
			patch_partly(image, write, random);
	}
}

static void
make_durable(Inode *inode)
{
	for (int i = 0; i < inode->npending; i++)
		patch(&inode->durable, inode->pending[i].offset, inode->pending[i].data,
			  inode->pending[i].size);
	forget_pending(inode);
}

static DiskEntry *
find_entry(const Disk *disk, const char *name)
{
	for (int i = 0; i < disk->nentries; i++)
		if (strcmp(disk->entries[i].name, name) == 0)
			return (DiskEntry *) &disk->entries[i];
	return NULL;
}

static Inode *
find_inode(const Disk *disk, const char *name)
{
	const DiskEntry *entry = find_entry(disk, name);

	return entry != NULL ? entry->inode : NULL;
}

static DiskEntry *
create_file(Disk *disk, const char *name)
{
	DiskEntry *entry = find_entry(disk, name);

	if (entry == NULL)
	{
		require(disk->nentries < DISK_MAX_FILES && strlen(name) < sizeof(entry->name));
		entry = &disk->entries[disk->nentries++];
		*entry = (DiskEntry) {0};
		memcpy(entry->name, name, strlen(name) + 1);
	}
	link_inode(&entry->inode, make_inode(disk->file_capacity));
	return entry;
}

/* Is this the call that is to fail? */
static bool
strikes(Disk *disk, unsigned faults)
{
	if (!(faults & FAULT_BIT(disk->fault)) || disk->fault_countdown == 0)
		return false;
	if (disk->fault_countdown > 1 || !disk->fault_lasts)
		if (--disk->fault_countdown > 0)
			return false;
	disk->fault_struck = true;
	return true;
}

static XtStatus
may_fail(Disk *disk, unsigned faults)
{
	if (!strikes(disk, faults))
		return XT_OK;
	return xt_fail(XT_IO, disk->fault == FAULT_NO_SPACE ? ENOSPC : EIO, "injected fault");
}

static XtStatus
begin_change(Disk *disk, unsigned faults)
{
	disk->changes++;
	if (disk->before_change != NULL)
		disk->before_change(disk->context);
	return may_fail(disk, faults);
}

static void *
disk_alloc(XtPlatform *self, size_t size)
{
	Disk *disk = (Disk *) self;
	size_t *memory;

	if (strikes(disk, FAULT_BIT(FAULT_NO_MEMORY)) || size > disk->max_allocation)
		return NULL;
	memory = malloc(ALLOCATION_HEADER + size);
	require(memory != NULL);
	memory[0] = size;
	disk->allocations++;
	disk->allocated_bytes += size;
	return memory + 1;
}

static void
disk_free(XtPlatform *self, void *memory)
{
	Disk *disk = (Disk *) self;

	require(memory != NULL);
	disk->allocations--;
	disk->allocated_bytes -= ((size_t *) memory)[-1];
	free((size_t *) memory - 1);
}

static XtStatus
disk_check_cancel(XtPlatform *self)
{
	Disk *disk = (Disk *) self;

	if (strikes(disk, FAULT_BIT(FAULT_LONGJMP)))
		longjmp(disk->escape, 1);
	if (strikes(disk, FAULT_BIT(FAULT_CANCEL)))
		return xt_fail(XT_CANCELLED, 0, "injected fault");
	return XT_OK;
}

static XtStatus
disk_open(XtPlatform *self, const char *name, XtOpenMode mode, XtFile **file)
{
	Disk *disk = (Disk *) self;
	Inode *inode = mode != XT_OPEN_SCRATCH ? find_inode(disk, name) : NULL;
	OpenFile *result;

	disk->opens++;
	if (inode == NULL && (mode == XT_OPEN_CREATE || mode == XT_OPEN_SCRATCH))
	{
		XT_TRY(begin_change(disk, WRITE_FAULTS));
		inode = mode == XT_OPEN_CREATE ? create_file(disk, name)->inode
									   : make_inode(disk->file_capacity);
	}
	else
		XT_TRY(may_fail(disk, FAULT_BIT(FAULT_IO)));
	if (inode == NULL)
		return xt_fail(XT_MISSING, ENOENT, "could not open file \"%s\"", name);

	result = resize(NULL, sizeof(*result));
	*result = (OpenFile) {inode, mode != XT_OPEN_READ};
	inode->refs++;
	disk->open_files++;
	*file = (XtFile *) result;
	return XT_OK;
}

static void
disk_close(XtPlatform *self, XtFile *file)
{
	((Disk *) self)->open_files--;
	release(((OpenFile *) file)->inode);
	free(file);
}

static XtStatus
disk_size(XtPlatform *self, XtFile *file, uint64_t *size)
{
	XT_TRY(may_fail((Disk *) self, FAULT_BIT(FAULT_IO)));
	*size = ((OpenFile *) file)->inode->seen.size;
	return XT_OK;
}

static XtStatus
disk_read(XtPlatform *self, XtFile *file, uint64_t offset, void *data, size_t size)
{
	const Image *seen = &((OpenFile *) file)->inode->seen;

	XT_TRY(may_fail((Disk *) self, FAULT_BIT(FAULT_IO)));
	if (offset + size > seen->size)
		return xt_fail(XT_CORRUPT, 0, "a file ends too soon");
	memcpy(data, seen->data + offset, size);
	((Disk *) self)->bytes_read += size;
	return XT_OK;
}

/* A write that fails is done in part. */
static XtStatus
write_one(Disk *disk, const XtWrite *write)
{
	Inode *inode = ((OpenFile *) write->file)->inode;
	XtStatus status = begin_change(disk, WRITE_FAULTS);
	size_t size = status == XT_OK ? write->size
								  : random_below(&disk->random, (uint32_t) write->size);
	Pending pending = {write->offset, size, NULL};

	require(((OpenFile *) write->file)->writable);
	if (write->offset + size > inode->capacity)
		return xt_fail(XT_IO, ENOSPC, "a file has outgrown the test disk");
	if (write->offset + size > inode->seen.size)
		set_seen_size(inode, write->offset + size);
	memcpy(inode->seen.data + write->offset, write->data, size);

	pending.data = memcpy(resize(NULL, size), write->data, size);
	inode->pending =
		resize(inode->pending, (size_t) (inode->npending + 1) * sizeof(Pending));
	inode->pending[inode->npending++] = pending;
	disk->writes++;
	return status;
}

/* As in Linux, a failed sync leaves the pages readable, clean, and maybe unwritten. */
static XtStatus
sync_one(Disk *disk, Inode *inode)
{
	XtStatus status = begin_change(disk, WRITE_FAULTS);

	if (status == XT_OK)
		make_durable(inode);
	else
		patch_some(&inode->durable, inode, &disk->random);
	forget_pending(inode);
	return status;
}

static XtStatus
disk_write(XtPlatform *self, const XtWrite *writes, int nwrites,
		   XtFile *const *sync_files, int nsync_files)
{
	Disk *disk = (Disk *) self;

	for (int i = 0; i < nwrites; i++)
		XT_TRY(write_one(disk, &writes[i]));
	disk->sync_rounds += nsync_files > 0;
	for (int i = 0; i < nsync_files; i++)
		XT_TRY(sync_one(disk, ((OpenFile *) sync_files[i])->inode));
	return XT_OK;
}

static XtStatus
disk_truncate(XtPlatform *self, const char *name, uint64_t size)
{
	Inode *inode = find_inode((Disk *) self, name);

	XT_TRY(begin_change((Disk *) self, FAULT_BIT(FAULT_IO)));
	if (inode == NULL || inode->seen.size <= size)
		return XT_OK;
	set_seen_size(inode, size);
	make_durable(inode);
	if (inode->durable.size > size)
		inode->durable.size = size;
	return XT_OK;
}

static XtStatus
disk_remove(XtPlatform *self, const char *name)
{
	DiskEntry *entry = find_entry((Disk *) self, name);

	XT_TRY(begin_change((Disk *) self, FAULT_BIT(FAULT_IO)));
	if (entry != NULL)
		link_inode(&entry->inode, NULL);
	return XT_OK;
}

static XtStatus
disk_sync_directory(XtPlatform *self)
{
	Disk *disk = (Disk *) self;
	int kept = 0;

	XT_TRY(begin_change(disk, WRITE_FAULTS));
	disk->sync_rounds++;
	for (int i = 0; i < disk->nentries; i++)
	{
		link_inode(&disk->entries[i].durable, disk->entries[i].inode);
		if (disk->entries[i].inode != NULL)
			disk->entries[kept++] = disk->entries[i];
	}
	disk->nentries = kept;
	return XT_OK;
}

static XtStatus
disk_map(XtPlatform *self, XtFile *file, size_t size, XtMapping *mapping)
{
	Inode *inode = ((OpenFile *) file)->inode;

	XT_TRY(may_fail((Disk *) self, FAULT_BIT(FAULT_IO)));
	((Disk *) self)->mappings++;
	inode->refs++;
	*mapping = (XtMapping) {.data = inode->seen.data, .size = size};
	return XT_OK;
}

static void
disk_unmap(XtPlatform *self, XtMapping *mapping)
{
	((Disk *) self)->mappings--;
	release(*(Inode *const *) (mapping->data - SEEN_HEADER));
}

static void
disk_read_ahead(XtPlatform *self, XtFile *file, uint64_t offset, uint64_t size)
{
}

Disk *
disk_create(size_t file_capacity, uint64_t seed)
{
	Disk *disk = memset(resize(NULL, sizeof(Disk)), 0, sizeof(Disk));

	disk->platform = (XtPlatform) {.alloc = disk_alloc,
								   .free = disk_free,
								   .check_cancel = disk_check_cancel,
								   .open = disk_open,
								   .close = disk_close,
								   .size = disk_size,
								   .read = disk_read,
								   .write = disk_write,
								   .truncate = disk_truncate,
								   .remove = disk_remove,
								   .sync_directory = disk_sync_directory,
								   .map = disk_map,
								   .unmap = disk_unmap,
								   .read_ahead = disk_read_ahead};
	disk->file_capacity = file_capacity;
	disk->max_allocation = SIZE_MAX;
	disk->random = seed;
	return disk;
}

void
disk_destroy(Disk *disk)
{
	require(disk->allocations == 0);
	require(disk->open_files == 0);
	require(disk->mappings == 0);
	for (int i = 0; i < disk->nentries; i++)
	{
		link_inode(&disk->entries[i].inode, NULL);
		link_inode(&disk->entries[i].durable, NULL);
	}
	free(disk);
}

void
disk_put_file(Disk *disk, const char *name, const void *data, size_t size)
{
	DiskEntry *entry = create_file(disk, name);

	set_seen_size(entry->inode, size);
	memcpy(entry->inode->seen.data, data, size);
	patch(&entry->inode->durable, 0, data, size);
	link_inode(&entry->durable, entry->inode);
}

Disk *
disk_copy(const Disk *disk)
{
	Disk *copy = disk_create(disk->file_capacity, disk->random);

	for (const DiskEntry *entry = disk->entries; entry < disk->entries + disk->nentries;
		 entry++)
		if (entry->inode != NULL)
			disk_put_file(copy, entry->name, entry->inode->seen.data,
						  entry->inode->seen.size);
	return copy;
}

Disk *
disk_after_power_loss(const Disk *disk, uint64_t seed)
{
	Disk *copy = disk_create(disk->file_capacity, seed);

	for (const DiskEntry *entry = disk->entries; entry < disk->entries + disk->nentries;
		 entry++)
	{
		const Inode *inode = random_one_in(&seed, 2) ? entry->inode : entry->durable;
		Image image = {NULL, 0};

		if (inode == NULL)
			continue;
		image.data = resize(NULL, 0);
		patch(&image, 0, inode->durable.data, inode->durable.size);
		patch_some(&image, inode, &seed);
		disk_put_file(copy, entry->name, image.data, image.size);
		free(image.data);
	}
	return copy;
}

void
disk_set_fault(Disk *disk, Fault fault, int nth, bool lasts)
{
	disk->fault = fault;
	disk->fault_countdown = nth;
	disk->fault_lasts = lasts;
	disk->fault_struck = false;
}

uint8_t *
disk_file(const Disk *disk, const char *name, size_t *size)
{
	const Inode *inode = find_inode(disk, name);

	*size = inode != NULL ? inode->seen.size : 0;
	return inode != NULL ? inode->seen.data : NULL;
}

int
disk_count_files(const Disk *disk, uint64_t *bytes)
{
	int count = 0;

	*bytes = 0;
	for (int i = 0; i < disk->nentries; i++)
	{
		if (disk->entries[i].inode == NULL)
			continue;
		count++;
		*bytes += disk->entries[i].inode->seen.size;
	}
	return count;
}
