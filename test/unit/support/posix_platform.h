/*
 * posix_platform.h
 *	  The platform on a POSIX directory, for programs other than the server.
 */
#ifndef XT_TEST_POSIX_PLATFORM_H
#define XT_TEST_POSIX_PLATFORM_H

#include "storage/posix.h"

/* A platform with malloc for memory, or NULL.  The directory need not exist yet. */
extern XtPlatform *posix_platform_create(const char *directory, XtIoMethod method);
extern void posix_platform_destroy(XtPlatform *platform);

#endif
