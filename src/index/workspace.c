/*
 * workspace.c
 *	  The platform on which the tree works.
 */
#include "postgres.h"

#include <sys/mman.h>

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "utils/wait_event.h"

#include "index/workspace.h"

#define HUGE_PAGE_SIZE ((uintptr_t) 2 << 20)

typedef struct ScratchFile
{
	File file;
} ScratchFile;

static void *
allocate(XtPlatform *self, size_t size)
{
	char *memory = MemoryContextAllocExtended(((XtWorkspace *) self)->context, size,
											  MCXT_ALLOC_HUGE | MCXT_ALLOC_NO_OOM);

#ifdef MADV_HUGEPAGE
	/* Faulting in small pages would be a large part of a bulk load's time. */
	if (memory != NULL && size >= 4 * HUGE_PAGE_SIZE)
	{
		size_t skipped = -(uintptr_t) memory % HUGE_PAGE_SIZE;

		(void) madvise(memory + skipped, TYPEALIGN_DOWN(HUGE_PAGE_SIZE, size - skipped),
					   MADV_HUGEPAGE);
	}
#endif
	return memory;
}

static void
release(XtPlatform *self, void *memory)
{
	pfree(memory);
}

static XtStatus
check_cancel(XtPlatform *self)
{
	CHECK_FOR_INTERRUPTS();
	return XT_OK;
}

XtFile *
xt_workspace_adopt(XtWorkspace *workspace, File file)
{
	ScratchFile *scratch = MemoryContextAlloc(workspace->context, sizeof(ScratchFile));

	scratch->file = file;
	return (XtFile *) scratch;
}

static XtStatus
open_scratch(XtPlatform *self, const char *name, XtOpenMode mode, XtFile **file)
{
	Assert(mode == XT_OPEN_SCRATCH);
	PrepareTempTablespaces();
	*file = xt_workspace_adopt((XtWorkspace *) self, OpenTemporaryFile(false));
	return XT_OK;
}

static void
close_scratch(XtPlatform *self, XtFile *file)
{
	FileClose(((ScratchFile *) file)->file);
	pfree(file);
}

static XtStatus
transfer(File file, uint64_t offset, char *data, size_t size, bool writing)
{
	while (size > 0)
	{
		int amount = (int) Min(size, (size_t) 1 << 30);
		int done =
			writing
				? FileWrite(file, data, amount, (off_t) offset, WAIT_EVENT_BUFFILE_WRITE)
				: FileRead(file, data, amount, (off_t) offset, WAIT_EVENT_BUFFILE_READ);

		if (done <= 0)
			return xt_fail(XT_IO, done < 0 || writing ? errno : EIO,
						   "could not %s temporary file \"%s\"",
						   writing ? "write" : "read", FilePathName(file));
		data += done;
		offset += done;
		size -= done;
	}
	return XT_OK;
}

static XtStatus
read_scratch(XtPlatform *self, XtFile *file, uint64_t offset, void *data, size_t size)
{
	return transfer(((ScratchFile *) file)->file, offset, data, size, false);
}

static XtStatus
write_scratch(XtPlatform *self, const XtWrite *writes, int nwrites,
			  XtFile *const *sync_files, int nsync_files)
{
	for (int i = 0; i < nwrites; i++)
		XT_TRY(transfer(((ScratchFile *) writes[i].file)->file, writes[i].offset,
						unconstify(void *, writes[i].data), writes[i].size, true));
	return XT_OK;
}

XtPlatform *
xt_workspace_init(XtWorkspace *workspace, MemoryContext context)
{
	workspace->platform = (XtPlatform) {.alloc = allocate,
										.free = release,
										.check_cancel = check_cancel,
										.open = open_scratch,
										.close = close_scratch,
										.read = read_scratch,
										.write = write_scratch};
	workspace->context = context;
	return &workspace->platform;
}
