/*
 * regions.c
 *	  The top cuts of a bulk load, chosen from a sample.
 *
 * The cuts form a binary tree: the regions from first up to end are parted by
 * cuts[(first + end) / 2].
 */
#include "tree/regions.h"

#include <assert.h>

static void
choose_cuts(XtRegions *regions, int first, int end, const XtScale *scale,
			XtRecords sample)
{
	int middle = (first + end) / 2;
	XtCut *cut = &regions->cuts[middle];
	size_t below = 0;

	if (end - first < 2)
		return;
	*cut = (XtCut) {0};
	if (sample.count > 0)
	{
		size_t rank = sample.count * (middle - first) / (end - first);

		/* The second cut brings the least of the upper records to that rank. */
		cut->axis = xt_choose_axis(scale, sample);
		xt_cut_at(sample, cut->axis, rank);
		xt_cut_at(xt_records_slice(sample, rank, sample.count - rank), cut->axis, 1);
		cut->key = xt_record_at(sample, rank)[cut->axis];

		/* Among records with the cut's key, the references decide. */
		below = xt_cut_before(sample, cut->axis, cut->key, 0);
		if (below < rank)
		{
			XtRecords rest = xt_records_slice(sample, below, sample.count - below);
			int by_ref = sample.shape->naxes;

			rest.count = xt_cut_before(rest, cut->axis, cut->key, UINT64_MAX);
			xt_cut_at(rest, by_ref, rank - below);
			xt_cut_at(xt_records_slice(rest, rank - below, rest.count - (rank - below)),
					  by_ref, 1);
			cut->ref = xt_record_at(sample, rank)[by_ref];
			below = rank;
		}
	}
	choose_cuts(regions, first, middle, scale, xt_records_slice(sample, 0, below));
	choose_cuts(regions, middle, end, scale,
				xt_records_slice(sample, below, sample.count - below));
}

void
xt_regions_choose(XtRegions *regions, int count, const XtScale *scale, XtRecords sample)
{
	assert(count > 0 && count <= XT_MAX_REGIONS);
	regions->count = count;
	choose_cuts(regions, 0, count, scale, sample);
}

static void
deal(const XtRegions *regions, int first, int end, XtRecords entries, size_t offset,
	 size_t *ends)
{
	int middle = (first + end) / 2;
	const XtCut *cut = &regions->cuts[middle];
	size_t below;

	if (end - first < 2)
	{
		ends[first] = offset + entries.count;
		return;
	}
	below = xt_cut_before(entries, cut->axis, cut->key, cut->ref);
	deal(regions, first, middle, xt_records_slice(entries, 0, below), offset, ends);
	deal(regions, middle, end, xt_records_slice(entries, below, entries.count - below),
		 offset + below, ends);
}

void
xt_regions_deal(const XtRegions *regions, XtRecords entries, size_t *ends)
{
	deal(regions, 0, regions->count, entries, 0, ends);
}

static XtStatus
load_regions(const XtRegions *regions, int first, int end, XtRegionLoader load,
			 void *context, XtLeafSink *sink, bool *sent)
{
	int middle = (first + end) / 2;
	bool left;
	bool right;

	if (end - first < 2)
		return load(context, first, sink, sent);
	XT_TRY(load_regions(regions, first, middle, load, context, sink, &left));
	XT_TRY(load_regions(regions, middle, end, load, context, sink, &right));
	*sent = left || right;
	return left && right ? sink->join(sink, regions->cuts[middle].axis) : XT_OK;
}

XtStatus
xt_regions_load(const XtRegions *regions, XtRegionLoader load, void *context,
				XtLeafSink *sink, bool *sent)
{
	return load_regions(regions, 0, regions->count, load, context, sink, sent);
}
