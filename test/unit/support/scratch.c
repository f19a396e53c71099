/*
 * scratch.c
 *	  Makes and removes a test's directory.
 */
#include "support/scratch.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static char parent[PATH_MAX / 2];
static char directory[PATH_MAX];

int
scratch_setup(void **state)
{
	const char *base = getenv("TMPDIR");

	(void) snprintf(parent, sizeof(parent), "%s/xtree-unit.XXXXXX",
					base != NULL ? base : "/tmp");
	if (mkdtemp(parent) == NULL)
		return -1;
	(void) snprintf(directory, sizeof(directory), "%s/store", parent);
	*state = directory;
	return 0;
}

static int
remove_entry(const char *path, const struct stat *status, int type, struct FTW *position)
{
	return remove(path);
}

int
scratch_teardown(void **state)
{
	return nftw(parent, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}
