/*
 * guess.c
 *	  About how many entries of an index some boxes meet, from a few paths down its tree.
 */
#include "postgres.h"

#include "common/pg_prng.h"

#include "index/guess.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "tree/search.h"

static double
guess_in_tree(const XtTree *tree, int first_axis, const XtBoxWords *boxes, int nboxes,
			  int naxes)
{
	XtRange ranges[XT_MAX_AXES];
	XtWorkspace workspace;
	pg_prng_state random;
	XtSearch search;
	double sum = 0;

	pg_prng_seed(&random, 0);
	xt_search_init(&search, xt_workspace_init(&workspace, CurrentMemoryContext));
	for (int axis = 0; axis < tree->shape->naxes; axis++)
		ranges[axis] = XT_RANGE_ALL;
	for (int i = 0; i < nboxes; i++)
	{
		double matches;

		for (int axis = 0; axis < naxes; axis++)
			ranges[first_axis + axis] = xt_overlapping(boxes[i].words[axis]);
		if (xt_search_start(&search, tree, ranges) != XT_OK ||
			xt_search_guess(&search, pg_prng_uint64(&random), &matches) != XT_OK)
			return -1;
		sum += matches;
	}
	return sum;
}

double
xt_guess_matches(Relation rel, int column, const XtBoxWords *boxes, int nboxes, int naxes)
{
	XtIndex *index = xt_index_find(rel);
	XtReader *reader =
		index != NULL ? xt_reader_try_open(rel, index, XT_SCOPE_BASE) : NULL;
	const XtTree *tree;
	const XtKey *key;
	double matches = -1;

	if (reader == NULL)
		return -1;
	tree = &reader->base[XT_ROOT_BOXED];
	key = &index->layout.keys[column];
	if (tree->root.entries > 0 && key->column.naxes >= naxes)
		matches = guess_in_tree(tree, key->first_axis, boxes, nboxes, naxes);
	xt_reader_close(reader);
	return matches;
}
