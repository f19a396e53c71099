/*
 * mapping.c
 *	  Makes mappings, and catches SIGBUS in them.
 *
 * The handler does not raise an error itself, since the faulting code may be in
 * the middle of any change.  It maps zeros over the page and lets that code go
 * on.  A fault comes only while the thread reads a mapping, so the handler never
 * finds the thread's list half changed.
 */
#include "storage/mapping.h"

#include <assert.h>
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

/*
 * This much more is mapped than was asked for.  A size or an offset that was
 * read from a page of zeros can lead a reader a little past the end.
 */
#define SLACK ((size_t) 64 << 10)

atomic_int xt_unreadable_mappings;

static _Thread_local XtMapping *mappings;
static struct sigaction earlier_action;
static uintptr_t page_size;

/* False if the address is in none of this thread's mappings. */
static bool
cover_with_zeros(uintptr_t address)
{
	XtMapping *mapping = mappings;

	while (mapping != NULL &&
		   address - (uintptr_t) mapping->data >= mapping->size + SLACK)
		mapping = mapping->next;
	if (mapping == NULL ||
		mmap((void *) (address - address % page_size), page_size, PROT_READ,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
		return false;
	if (!mapping->unreadable)
		atomic_fetch_add(&xt_unreadable_mappings, 1);
	mapping->unreadable = true;
	return true;
}

/* Let a signal that is not ours do what it would have done. */
static void
pass_on(int number, siginfo_t *info, void *context)
{
	if (earlier_action.sa_handler == SIG_DFL || earlier_action.sa_handler == SIG_IGN)
	{
		(void) sigaction(SIGBUS, &earlier_action, NULL);
		(void) raise(SIGBUS);
	}
	else if (earlier_action.sa_flags & SA_SIGINFO)
		earlier_action.sa_sigaction(number, info, context);
	else
		earlier_action.sa_handler(number);
}

static void
handle_sigbus(int number, siginfo_t *info, void *context)
{
	int saved_errno = errno;

	/* A signal that a process has sent has no positive code, and no address. */
	if (info->si_code <= 0 || !cover_with_zeros((uintptr_t) info->si_addr))
		pass_on(number, info, context);
	errno = saved_errno;
}

/* Called for each new mapping, since another library may have taken the signal. */
static void
install_handler(void)
{
	static atomic_flag busy = ATOMIC_FLAG_INIT;
	struct sigaction ours = {.sa_sigaction = handle_sigbus, .sa_flags = SA_SIGINFO};
	struct sigaction present = {0};

	while (atomic_flag_test_and_set(&busy))
		continue;
	(void) sigaction(SIGBUS, NULL, &present);
	if (present.sa_sigaction != handle_sigbus)
	{
		page_size = (uintptr_t) sysconf(_SC_PAGESIZE);
		earlier_action = present;
		(void) sigemptyset(&ours.sa_mask);
		(void) sigaction(SIGBUS, &ours, NULL);
	}
	atomic_flag_clear(&busy);
}

bool
xt_mapping_open(XtMapping *mapping, int fd, size_t size)
{
	void *data;

	install_handler();
	data = mmap(NULL, size + SLACK, PROT_READ, MAP_SHARED, fd, 0);
	if (data == MAP_FAILED)
		return false;
	*mapping = (XtMapping) {.data = data, .size = size, .next = mappings};
	if (mappings != NULL)
		mappings->previous = mapping;
	mappings = mapping;
	return true;
}

void
xt_mapping_close(XtMapping *mapping)
{
	assert(mapping->data != NULL);
	assert((mapping->previous == NULL) == (mapping == mappings));
	if (mapping->previous != NULL)
		mapping->previous->next = mapping->next;
	else
		mappings = mapping->next;
	if (mapping->next != NULL)
		mapping->next->previous = mapping->previous;
	if (mapping->unreadable)
		atomic_fetch_sub(&xt_unreadable_mappings, 1);
	(void) munmap((void *) mapping->data, mapping->size + SLACK);
	*mapping = (XtMapping) {0};
}
