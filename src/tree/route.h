/*
 * route.h
 *	  Choosing, for each entry of a batch, the child that it goes down to.
 */
#ifndef XT_ROUTE_H
#define XT_ROUTE_H

#include "tree/scale.h"

/* Order the entries by child; ends[i] is where those of child i end. */
extern XtStatus xt_route(XtPlatform *platform, const XtScale *scale, XtRecords children,
						 XtRecords entries, size_t *ends);

#endif
