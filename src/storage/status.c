/*
 * status.c
 *	  Keeps the details of each thread's latest failure.
 */
#include "storage/status.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local XtError last_error;

XtStatus
xt_fail(XtStatus status, int os_error, const char *format, ...)
{
	XtError error = {.status = status, .os_error = os_error};
	va_list arguments;

	/* Built aside, because an argument may be the previous message. */
	va_start(arguments, format);
	(void) vsnprintf(error.message, sizeof(error.message), format, arguments);
	va_end(arguments);
	last_error = error;
	return status;
}

const XtError *
xt_last_error(void)
{
	return &last_error;
}
