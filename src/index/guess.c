/*
 * guess.c
 *	  About how many entries of an index some boxes meet, from a few paths down its trees.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/attempt.h"
#include "index/guess.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "tree/filter.h"

/* The journal is left out if the base has this many times as many entries. */
#define NEGLIGIBLE_JOURNAL 64

/* The leaves that xt_guess_matches() reads: about so many in all, and these for a box. */
#define LEAVES_FOR_ALL 128
#define LEAST_LEAVES 3
#define MOST_LEAVES 24

StaticAssertDecl(XT_GLOBE_AXES <= XT_GUESS_AXES, "a draw holds a geography's box");

typedef struct Inquest
{
	Relation rel;
	int column;
	int naxes;
	XtInquiry *inquiries;
	int count;
	XtScope scope;
	double entries; /* the result */
} Inquest;

static XtStatus
guess_by_root(const XtTree *tree, const XtRange *ranges, XtGuess *guess)
{
	XtFilter filter;
	XtNodeRef root;

	XT_TRY(xt_tree_read(tree, tree->root.id, xt_tree_root_level(tree), &root));
	if (xt_filter_prepare(&filter, root.node, ranges, tree->shape->naxes))
		guess->matches = 1;
	return xt_tree_readable(tree);
}

/* The trees of NULL and odd values hold boxes only if the index has another column. */
static XtStatus
answer(const Inquest *inquest, const XtReader *reader, XtInquiry *inquiry, XtGuess *guess)
{
	const XtLayout *layout = &reader->index->layout;
	XtRange ranges[XT_MAX_AXES];

	for (int axis = 0; axis < layout->shape_with_states.naxes; axis++)
		ranges[axis] = XT_RANGE_ALL;
	memcpy(ranges + guess->first_axis, inquiry->ranges, guess->naxes * sizeof(XtRange));
	ranges[layout->naxes + inquest->column] =
		(XtRange) {XT_KEY_BOXED, XT_KEY_BOXED, XT_KEY_BOXED, XT_KEY_BOXED};
	guess->breadth = inquiry->breadth;
	guess->wanted = inquiry->wanted;
	guess->matches = 0;
	for (const XtReaderTree *tree = reader->trees; tree < reader->trees + reader->ntrees;
		 tree++)
		if (tree->root == XT_ROOT_BOXED || layout->nkeys > 1)
			XT_TRY(inquiry->breadth > 0 ? xt_tree_guess(&tree->tree, ranges, guess)
										: guess_by_root(&tree->tree, ranges, guess));
	if (inquiry->wanted > 0)
		xt_draws_thin(&guess->draws, inquiry->wanted, &guess->random);
	inquiry->matches = guess->matches;
	inquiry->draws = guess->draws.data;
	inquiry->ndraws = (int) (guess->draws.size / sizeof(XtDraw));
	guess->draws = (XtBytes) {0};
	return XT_OK;
}

static void
answer_all(void *context)
{
	Inquest *inquest = context;
	XtIndex *index = xt_index_get(inquest->rel);
	XtReader *reader = xt_reader_try_open(inquest->rel, index, inquest->scope);
	XtWorkspace workspace;
	XtGuess guess = {.platform = xt_workspace_init(&workspace, CurrentMemoryContext),
					 .first_axis = index->layout.keys[inquest->column].first_axis,
					 .naxes = inquest->naxes};
	XtStatus status = XT_OK;
	double entries = 0;

	if (reader == NULL)
		return;
	for (int i = 0; i < reader->ntrees; i++)
		entries += (double) reader->trees[i].tree.root.entries;
	for (int i = 0; i < inquest->count && status == XT_OK; i++)
	{
		CHECK_FOR_INTERRUPTS();
		status = answer(inquest, reader, &inquest->inquiries[i], &guess);
	}
	xt_guess_free(&guess);
	xt_reader_close(reader);
	if (status == XT_OK && entries > 0)
		inquest->entries = entries;
}

double
xt_guess(Relation rel, int column, int naxes, XtInquiry *inquiries, int count)
{
	Inquest inquest = {rel, column, naxes, inquiries, count, XT_SCOPE_ALL, -1};
	XtIndex *index = xt_index_find(rel);
	XtState state;

	if (index == NULL || !index->layout.settled ||
		index->layout.keys[column].column.naxes < naxes)
		return -1;
	state = xt_index_state(rel, index);

	/* The store reports damage by a status, but a page of the journal by an error. */
	if (xt_unmerged(&state) * NEGLIGIBLE_JOURNAL <= state.base.entries ||
		!xt_attempt(answer_all, &inquest))
	{
		inquest.scope = XT_SCOPE_BASE;
		answer_all(&inquest);
	}
	return inquest.entries;
}

double
xt_guess_matches(Relation rel, int column, const XtBoxWords *boxes, int nboxes, int naxes)
{
	XtInquiry *inquiries = palloc0(nboxes * sizeof(XtInquiry));
	double sum = -1;

	for (int i = 0; i < nboxes; i++)
	{
		inquiries[i].breadth =
			Min(Max(LEAVES_FOR_ALL / nboxes, LEAST_LEAVES), MOST_LEAVES);
		for (int axis = 0; axis < naxes; axis++)
			inquiries[i].ranges[axis] = xt_overlapping(boxes[i].words[axis]);
	}
	if (xt_guess(rel, column, naxes, inquiries, nboxes) > 0)
	{
		sum = 0;
		for (int i = 0; i < nboxes; i++)
			sum += inquiries[i].matches;
	}
	pfree(inquiries);
	return sum;
}
