/*
 * inbox.h
 *	  The journal made searchable.
 */
#ifndef XT_INBOX_H
#define XT_INBOX_H

#include "index/reader.h"

/*
 * Give a reader runs that cover the journal as its state has it, and perhaps
 * more.  False if a merge has overtaken that state.
 */
extern bool xt_inbox_cover(Relation rel, XtReader *reader);

/* Give a reader of the base the shared runs that there are, and pack none. */
extern void xt_inbox_hold(XtReader *reader);

/* Let go of a reader's runs. */
extern void xt_inbox_release(XtReader *reader);

#endif
