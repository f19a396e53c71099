/*
 * sieve.c
 *	  Lets a scan for one polygon or line skip what lies clear of it.
 *
 * Much of the box of a country or a road is far from the shape itself, and each
 * candidate there would cost a heap fetch.  Only leaves are skipped, after they are
 * claimed, so the processes of a parallel scan need not agree on what to skip.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "access/scan.h"
#include "errors.h"
#include "exact/operands.h"
#include "exact/sieve.h"
#include "keys/join_key.h"
#include "settings.h"

/* An outline of so many bytes of an argument takes less time than one hit does. */
#define BYTES_PER_HIT 64

typedef struct Sieve
{
	XtOperandPool pool;
	XtOperands operands;
	XtOperand shape; /* an outline */
	int first_axis;
} Sieve;

/*
 * A polygon's box is that of its shell.  A hole of an invalid polygon can reach beyond
 * that box, and ST_Intersects, whose operator is &&, counts a contact with the hole.
 */
static bool
boxes_hold_contacts(const XtKey *column, ScanKey key)
{
	return key->sk_strategy != RTOverlapStrategyNumber ||
		   xt_postgis_refuses_polygons(column->typmod);
}

static ScanKey
find_contact_key(const XtScan *scan)
{
	for (int i = 0; i < scan->desc->numberOfKeys; i++)
	{
		ScanKey key = &scan->desc->keyData[i];
		const XtKey *column = &scan->index->layout.keys[key->sk_attno - 1];

		if (xt_is_contact_key(key) && column->column.key_class->postgis_family != NULL &&
			column->column.naxes == XT_PLANE_AXES && !(key->sk_flags & SK_ISNULL) &&
			boxes_hold_contacts(column, key))
			return key;
	}
	return NULL;
}

static int32
srid_of(Datum value)
{
	XtPacked head = xt_varlena_head(value, XT_GS_HEAD_SIZE);

	return head.size >= XT_GS_HEAD_SIZE ? xt_gserialized_srid(head.data) : 0;
}

/* A small value has no place in the cache, and its outline is quickly made. */
static bool
find_outline(XtScan *scan, Sieve *sieve, Datum value)
{
	XtFigure *figure = &sieve->shape.plane;
	XtOutline *outline;
	Size size;

	if (!xt_operand_read_small(&sieve->shape, XT_PLANE, value))
		return xt_operands_read_large(&sieve->operands, value, true, &sieve->shape) &&
			   figure->outline != NULL;
	size = figure->rectangle ? 0 : xt_outline_size(figure);
	if (size == 0)
		return false;
	outline = palloc(size);
	xt_check_status(xt_outline_build(&scan->workspace.platform, figure, outline),
					scan->desc->indexRelation);
	xt_figure_of_outline(figure, outline);
	return true;
}

/* Begin sifting, or else say after how many hits to try again. */
static void
begin(XtScan *scan)
{
	XtSifting *sifting = &scan->sifting;
	ScanKey key = find_contact_key(scan);
	Sieve *sieve = sifting->state;
	const XtKey *column;
	MemoryContext caller;
	uint64 worth;

	sifting->after = PG_UINT64_MAX;
	if (key == NULL || !xt_enable_outlines)
		return;
	column = &scan->index->layout.keys[key->sk_attno - 1];
	worth = xt_varlena_size(key->sk_argument) / BYTES_PER_HIT;
	if (sifting->hits <= worth)
	{
		sifting->after = worth;
		return;
	}
	if (sieve == NULL)
	{
		sieve = sifting->state =
			MemoryContextAlloc(scan->workspace.context, sizeof(Sieve));
		sieve->pool = xt_operand_pool(scan->workspace.context, (Size) work_mem * 1024);
		sieve->operands = xt_operands(&sieve->pool, XT_PLANE, false);
	}
	sieve->first_axis = column->first_axis;
	caller = MemoryContextSwitchTo(scan->scratch);

	/* A row of another SRID must reach PostGIS, which raises an error. */
	sifting->begun =
		xt_postgis_requires_srid(column->typmod, srid_of(key->sk_argument)) &&
		find_outline(scan, sieve, key->sk_argument);
	MemoryContextSwitchTo(caller);
	if (sifting->begun)
		sifting->after = 0;
}

static XtWanted
want(void *context, const float *box)
{
	static const XtWanted wanted[] = {
		[XT_NO] = XT_WANT_NONE, [XT_YES] = XT_WANT_ALL, [XT_UNSURE] = XT_WANT_SOME};

	return wanted[xt_decide_box(context, box)];
}

static void
sift(XtScan *scan)
{
	Sieve *sieve;

	if (!scan->sifting.begun)
		begin(scan);
	if (!scan->sifting.begun || scan->tree->root != XT_ROOT_BOXED)
		return;
	sieve = scan->sifting.state;
	xt_check_status(
		xt_search_sift(&scan->search, sieve->first_axis, want, &sieve->shape.plane),
		scan->desc->indexRelation);
}

void
xt_sieve_init(void)
{
	xt_sift_hook = sift;
}
