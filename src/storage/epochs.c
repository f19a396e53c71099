/*
 * epochs.c
 *	  The shared table of pins.
 *
 * A reader announces a pin and then reads the published epoch again.  The
 * reclaimer reads the published epoch and then the pins.  With a full fence in
 * the middle of each, either the reclaimer sees the pin, or the reader sees an
 * epoch at least as new as the reclaimer's base.
 */
#include "storage/epochs.h"

#include <assert.h>
#include <stdatomic.h>
#include <string.h>

/* Values of XtPin.number besides 1 to XT_PINS_PER_READER. */
#define NOT_HELD 0
#define OVERFLOWED (-1)

typedef struct Announcement
{
	_Atomic uint64_t key; /* 0 if free */
	_Atomic XtEpoch epoch;
} Announcement;

/* Written by one reader alone.  No two pins share an announcement. */
typedef struct Reader
{
	_Atomic int used;     /* all announcements from here on are free */
	_Atomic int overflow; /* pins for which no announcement was free */
	Announcement announcements[XT_PINS_PER_READER];
} Reader;

struct XtEpochs
{
	int nreaders;
	Reader readers[];
};

size_t
xt_epochs_size(int nreaders)
{
	return sizeof(XtEpochs) + (size_t) nreaders * sizeof(Reader);
}

XtEpochs *
xt_epochs_init(void *memory, int nreaders)
{
	XtEpochs *epochs = memset(memory, 0, xt_epochs_size(nreaders));

	assert(nreaders > 0 && (uintptr_t) memory % _Alignof(XtEpochs) == 0);
	epochs->nreaders = nreaders;
	return epochs;
}

/* For a field that this reader alone writes. */
#define LOAD_OWN(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define STORE(field, value) atomic_store_explicit(&(field), (value), memory_order_release)

static int
announce(Reader *owner, uint64_t key, XtEpoch epoch)
{
	int used = LOAD_OWN(owner->used);
	int i = 0;

	while (i < used && LOAD_OWN(owner->announcements[i].key) != 0)
		i++;
	if (i == XT_PINS_PER_READER)
	{
		STORE(owner->overflow, LOAD_OWN(owner->overflow) + 1);
		return OVERFLOWED;
	}
	STORE(owner->announcements[i].epoch, epoch);
	STORE(owner->announcements[i].key, key);
	if (i == used)
		STORE(owner->used, used + 1);
	return i + 1;
}

void
xt_epoch_pin(XtEpochs *epochs, int reader, uint64_t key, XtEpochSource source,
			 void *context, XtPin *pin)
{
	Reader *owner = &epochs->readers[reader];

	assert(reader >= 0 && reader < epochs->nreaders);
	assert(key != 0);

	/* The source may leave by longjmp, so *pin must be safe to release at each call. */
	*pin = (XtPin) {.reader = reader, .number = NOT_HELD};
	pin->epoch = source(context);
	pin->number = announce(owner, key, pin->epoch);
	for (;;)
	{
		XtEpoch published;

		atomic_thread_fence(memory_order_seq_cst);
		published = source(context);
		if (published == pin->epoch)
			return;
		pin->epoch = published;
		if (pin->number != OVERFLOWED)
			STORE(owner->announcements[pin->number - 1].epoch, published);
	}
}

void
xt_epoch_unpin(XtEpochs *epochs, XtPin *pin)
{
	Reader *owner = &epochs->readers[pin->reader];

	assert(pin->number != OVERFLOWED || LOAD_OWN(owner->overflow) > 0);
	if (pin->number == OVERFLOWED)
		STORE(owner->overflow, LOAD_OWN(owner->overflow) - 1);
	else if (pin->number != NOT_HELD)
	{
		int used = LOAD_OWN(owner->used);

		assert(pin->number <= used);
		assert(LOAD_OWN(owner->announcements[pin->number - 1].key) != 0);
		STORE(owner->announcements[pin->number - 1].key, 0);
		while (used > 0 && LOAD_OWN(owner->announcements[used - 1].key) == 0)
			used--;
		STORE(owner->used, used);
	}
	pin->number = NOT_HELD;
}

static XtEpoch
oldest_of_reader(const Reader *owner, uint64_t key)
{
	XtEpoch oldest = XT_EPOCH_NEWEST;
	int used = atomic_load(&owner->used);

	if (atomic_load(&owner->overflow) > 0)
		return XT_EPOCH_NONE;
	for (int i = 0; i < used; i++)
	{
		const Announcement *announcement = &owner->announcements[i];
		XtEpoch epoch;

		if (atomic_load(&announcement->key) != key)
			continue;
		epoch = atomic_load(&announcement->epoch);

		/* Read the key again: the reader may have reused this for another store. */
		if (epoch < oldest && atomic_load(&announcement->key) == key)
			oldest = epoch;
	}
	return oldest;
}

XtEpoch
xt_epoch_oldest_of(const XtEpochs *epochs, int reader, uint64_t key)
{
	assert(reader >= 0 && reader < epochs->nreaders);
	atomic_thread_fence(memory_order_seq_cst);
	return oldest_of_reader(&epochs->readers[reader], key);
}

XtEpoch
xt_epoch_oldest(const XtEpochs *epochs, uint64_t key, int *reader)
{
	XtEpoch oldest = XT_EPOCH_NEWEST;
	int holder = -1;

	atomic_thread_fence(memory_order_seq_cst);
	for (int i = 0; i < epochs->nreaders; i++)
	{
		XtEpoch epoch = oldest_of_reader(&epochs->readers[i], key);

		if (epoch < oldest)
		{
			oldest = epoch;
			holder = i;
		}
	}
	if (reader != NULL)
		*reader = holder;
	return oldest;
}
