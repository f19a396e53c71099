/*
 * settings.c
 *	  Server settings and index options.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "outline/outline.h"
#include "settings.h"
#include "storage/posix.h"
#include "tree/kernels.h"

#define MB 1024 /* in a setting's kB */

int xt_inbox_memory = 128 * MB;
int xt_hint_memory = 8 * MB;
int xt_io_method = XT_IO_AUTO;
int xt_read_method = XT_READ_MMAP;
int xt_cache_size = 64 * MB;
int xt_outline_memory = 128 * MB;
bool xt_enable_outlines = true;
bool xt_enable_join = true;
bool xt_require_index = false;
int xt_join_way = XT_CHOOSE_AUTO;

static int simd = XT_SIMD_AUTO;
static relopt_kind option_kind;

/* The overlap is the one that the X-tree paper found best. */
static const XtOptions default_options = {
	.durability = XT_DURABILITY_BALANCED, .fillfactor = 90, .max_overlap = 0.2};

static const struct config_enum_entry io_methods[] = {{"auto", XT_IO_AUTO, false},
													  {"io_uring", XT_IO_URING, false},
													  {"sync", XT_IO_SYNC, false},
													  {NULL, 0, false}};

static const struct config_enum_entry read_methods[] = {
	{"mmap", XT_READ_MMAP, false}, {"pread", XT_READ_PREAD, false}, {NULL, 0, false}};

static const struct config_enum_entry simd_choices[] = {
	{"auto", XT_SIMD_AUTO, false},
	{"avx512", XT_SIMD_AVX512, false},
	{"avx2", XT_SIMD_AVX2, false},
	{"portable", XT_SIMD_PORTABLE, false},
	{NULL, 0, false}};

static const struct config_enum_entry join_ways[] = {
	{"auto", XT_CHOOSE_AUTO, false},
	{"probe", XT_CHOOSE_PROBE, false},
	{"keep_outer", XT_CHOOSE_KEEP_OUTER, false},
	{"keep_inner", XT_CHOOSE_KEEP_INNER, false},
	{NULL, 0, false}};

static relopt_enum_elt_def durabilities[] = {{"strict", XT_DURABILITY_STRICT},
											 {"balanced", XT_DURABILITY_BALANCED},
											 {"eventual", XT_DURABILITY_EVENTUAL},
											 {NULL, 0}};

static relopt_enum_elt_def bufferings[] = {{"auto", 0}, {"on", 1}, {"off", 2}, {NULL, 0}};

/* NOLINTBEGIN(readability-non-const-parameter): the server fixes the signature */
static bool
check_simd(int *choice, void **extra, GucSource source)
{
	if (xt_kernels_find(*choice) != NULL)
		return true;
	GUC_check_errdetail("This processor lacks those instructions.");
	return false;
}
/* NOLINTEND(readability-non-const-parameter) */

static void
assign_simd(int choice, void *extra)
{
	xt_kernels = xt_kernels_find(choice);
	xt_outline_choose_kernels(choice);
}

void
xt_settings_init(void)
{
	DefineCustomIntVariable(
		"xtree.inbox_memory",
		"Sets the shared memory for the inboxes of all xtree indexes.",
		"When their journals hold more than this, the largest is merged.",
		&xt_inbox_memory, xt_inbox_memory, 64, MAX_KILOBYTES, PGC_POSTMASTER, GUC_UNIT_KB,
		NULL, NULL, NULL);
	DefineCustomIntVariable(
		"xtree.hint_memory",
		"Sets the shared memory in which scans remember the entries of dead rows.",
		"A leaf with such entries takes 64 bytes.", &xt_hint_memory, xt_hint_memory, 64,
		1024 * MB, PGC_POSTMASTER, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomEnumVariable("xtree.io_method", "Selects how xtree writes its files.",
							 NULL, &xt_io_method, xt_io_method, io_methods, PGC_SUSET, 0,
							 NULL, NULL, NULL);
	DefineCustomEnumVariable("xtree.read_method", "Selects how xtree reads its nodes.",
							 NULL, &xt_read_method, xt_read_method, read_methods,
							 PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"xtree.cache_size",
		"Sets the memory that a session may use for nodes read by pread.", NULL,
		&xt_cache_size, xt_cache_size, 64, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB, NULL,
		NULL, NULL);
	DefineCustomEnumVariable(
		"xtree.simd", "Selects the vector instructions that xtree uses.", NULL, &simd,
		simd, simd_choices, PGC_USERSET, 0, check_simd, assign_simd, NULL);
	DefineCustomIntVariable(
		"xtree.outline_memory",
		"Sets the shared memory for the outlines of large geometries.", NULL,
		&xt_outline_memory, xt_outline_memory, 64, MAX_KILOBYTES, PGC_POSTMASTER,
		GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomBoolVariable("xtree.enable_outlines",
							 "Enables xtree's exact tests in front of PostGIS's.", NULL,
							 &xt_enable_outlines, xt_enable_outlines, PGC_USERSET,
							 GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"xtree.enable_join", "Enables the planner's use of xtree's spatial join.", NULL,
		&xt_enable_join, xt_enable_join, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"xtree.require_index",
		"Limits exact tests and the spatial join to calls that an xtree index could serve.",
		NULL, &xt_require_index, xt_require_index, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
		NULL);
	DefineCustomEnumVariable(
		"xtree.join_way", "Forces the way in which a spatial join finds its pairs.",
		"This is meant for tests and measurements.", &xt_join_way, xt_join_way, join_ways,
		PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	MarkGUCPrefixReserved("xtree");
}

void
xt_options_init(void)
{
	option_kind = add_reloption_kind();
	add_enum_reloption(option_kind, "durability", "How far the store may lag the journal",
					   durabilities, default_options.durability,
					   "Valid values are \"strict\", \"balanced\" and \"eventual\".",
					   ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "fillfactor",
					  "Percent of a leaf that a bulk load fills",
					  default_options.fillfactor, 10, 100, ShareUpdateExclusiveLock);
	add_real_reloption(
		option_kind, "max_overlap",
		"Overlap of a split's halves above which a supernode is made instead",
		default_options.max_overlap, 0, 1, ShareUpdateExclusiveLock);
	add_enum_reloption(option_kind, "buffering", "GiST's option, which has no effect",
					   bufferings, default_options.buffering,
					   "Valid values are \"on\", \"off\" and \"auto\".",
					   ShareUpdateExclusiveLock);
}

bytea *
xt_parse_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{"durability", RELOPT_TYPE_ENUM, .offset = offsetof(XtOptions, durability)},
		{"fillfactor", RELOPT_TYPE_INT, .offset = offsetof(XtOptions, fillfactor)},
		{"max_overlap", RELOPT_TYPE_REAL, .offset = offsetof(XtOptions, max_overlap)},
		{"buffering", RELOPT_TYPE_ENUM, .offset = offsetof(XtOptions, buffering)}};

	return build_reloptions(reloptions, validate, option_kind, sizeof(XtOptions), fields,
							lengthof(fields));
}

const XtOptions *
xt_options(Relation rel)
{
	return rel->rd_options != NULL ? (const XtOptions *) rel->rd_options
								   : &default_options;
}
