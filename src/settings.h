/*
 * settings.h
 *	  Server settings and index options.
 */
#ifndef XT_SETTINGS_H
#define XT_SETTINGS_H

#include "utils/relcache.h"

typedef enum XtReadMethod
{
	XT_READ_MMAP,
	XT_READ_PREAD
} XtReadMethod;

typedef enum XtDurability
{
	XT_DURABILITY_STRICT,
	XT_DURABILITY_BALANCED,
	XT_DURABILITY_EVENTUAL
} XtDurability;

/* For xtree.join_way. */
typedef enum XtWayChoice
{
	XT_CHOOSE_AUTO,
	XT_CHOOSE_PROBE,
	XT_CHOOSE_KEEP_OUTER,
	XT_CHOOSE_KEEP_INNER
} XtWayChoice;

typedef struct XtOptions
{
	int32 vl_len_;
	int durability;     /* XtDurability */
	int fillfactor;     /* percent of a leaf that a bulk load fills */
	double max_overlap; /* a split with more overlap than this makes a supernode */
	int buffering;      /* accepted for the sake of statements written for GiST */
} XtOptions;

extern int xt_inbox_memory;   /* kB */
extern int xt_hint_memory;    /* kB */
extern int xt_io_method;      /* XtIoMethod */
extern int xt_read_method;    /* XtReadMethod */
extern int xt_cache_size;     /* kB */
extern int xt_outline_memory; /* kB */
extern bool xt_enable_outlines;
extern bool xt_enable_join;
extern bool xt_require_index;
extern int xt_join_way; /* XtWayChoice */

extern void xt_settings_init(void);
extern void xt_options_init(void);
extern bytea *xt_parse_options(Datum reloptions, bool validate);
extern const XtOptions *xt_options(Relation rel);

#endif
