/*
 * disk.h
 *	  A platform in memory that can lose power, fail any call, and count what
 *	  is held.
 *
 * Under AddressSanitizer, touching a mapping past the end of its file is an
 * error, as it is a signal on a real one.
 */
#ifndef XT_TEST_DISK_H
#define XT_TEST_DISK_H

#include <setjmp.h>

#include "storage/platform.h"

#define DISK_MAX_FILES 128

typedef enum Fault
{
	FAULT_NO_SPACE,  /* a call that creates, writes or syncs gives ENOSPC */
	FAULT_IO,        /* any call on a file gives EIO */
	FAULT_NO_MEMORY, /* an allocation fails */
	FAULT_CANCEL,    /* check_cancel gives XT_CANCELLED */
	FAULT_LONGJMP,   /* check_cancel jumps to Disk.escape */
	FAULT_KINDS
} Fault;

typedef struct Inode Inode;

typedef struct DiskEntry
{
	char name[48];
	Inode *inode;   /* or NULL if removed */
	Inode *durable; /* as of the last sync of the directory */
} DiskEntry;

typedef struct Disk
{
	XtPlatform platform;
	size_t file_capacity;  /* a write beyond this finds the disk full */
	size_t max_allocation; /* a larger one is refused */
	uint64_t random;
	int nentries;
	DiskEntry entries[DISK_MAX_FILES];

	/* Called before each write, sync, creation, truncation and removal, if set. */
	void (*before_change)(void *context);
	void *context;

	Fault fault;
	int fault_countdown; /* calls until one fails; 0 for never */
	bool fault_lasts;    /* all later calls fail too */
	bool fault_struck;
	jmp_buf escape;

	/* Held now. */
	long allocations;
	size_t allocated_bytes;
	long open_files;
	long mappings;

	/* Done so far. */
	long opens;
	long changes;
	long writes;
	long sync_rounds;
	uint64_t bytes_read;
} Disk;

extern Disk *disk_create(size_t file_capacity, uint64_t seed);

/* Aborts the program if memory, a file or a mapping is still held. */
extern void disk_destroy(Disk *disk);

/* A new disk with the files as they are seen now, all durable. */
extern Disk *disk_copy(const Disk *disk);

/* A new disk with what is durable, and a random, torn and shuffled part of the rest. */
extern Disk *disk_after_power_loss(const Disk *disk, uint64_t seed);

/* Make the nth call of a fault's sort fail; 0 heals the disk. */
extern void disk_set_fault(Disk *disk, Fault fault, int nth, bool lasts);

/* A file's bytes, which may be changed in place; NULL if it is absent. */
extern uint8_t *disk_file(const Disk *disk, const char *name, size_t *size);

/* Make or replace a file, durably. */
extern void disk_put_file(Disk *disk, const char *name, const void *data, size_t size);

extern int disk_count_files(const Disk *disk, uint64_t *bytes);

#endif
