/*
 * workspace.h
 *	  The platform on which the tree works: a memory context, temporary files,
 *	  and the server's interrupts.  An error cleans all of it up.
 */
#ifndef XT_WORKSPACE_H
#define XT_WORKSPACE_H

#include "storage/fd.h"

#include "storage/platform.h"

typedef struct XtWorkspace
{
	XtPlatform platform;
	MemoryContext context;
} XtWorkspace;

extern XtPlatform *xt_workspace_init(XtWorkspace *workspace, MemoryContext context);

/* Hand a workspace an open temporary file, such as one that processes share. */
extern XtFile *xt_workspace_adopt(XtWorkspace *workspace, File file);

#endif
