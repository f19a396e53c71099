/*
 * guess.h
 *	  About how many entries a search would find, and a sample of them.
 */
#ifndef XT_TREE_GUESS_H
#define XT_TREE_GUESS_H

#include "tree/tree.h"

/* The most axes of the box that a guess is about. */
#define XT_GUESS_AXES 3

/* An entry that matches, or a node that may hold some. */
typedef struct XtDraw
{
	uint64_t ref;
	double weight;  /* how many like it this one stands for */
	double promise; /* positive; a draw with more is more likely to be kept */
	uint64_t words[XT_GUESS_AXES]; /* an entry's box */
} XtDraw;

typedef struct XtGuess
{
	XtPlatform *platform;
	int first_axis; /* of the box, whose axes are spans */
	int naxes;
	int breadth;     /* the most nodes to read on each level of a tree */
	int wanted;      /* about how many entries to draw from each tree; may be 0 */
	uint64_t random; /* the state of the generator; any seed will do */

	/* Each guess adds to these. */
	double matches;
	XtBytes draws; /* of XtDraw; if any are wanted, their weights add up to matches */

	XtBytes levels[2]; /* private; zeros at first, and of use to the next guess */
} XtGuess;

/*
 * Guess at the matches of a range on each axis.  The mean over all seeds is the true
 * number, and so is each guess if a search reads no more than breadth nodes of any level.
 */
extern XtStatus xt_tree_guess(const XtTree *tree, const XtRange *ranges, XtGuess *guess);

/* Keep at most so many of an array of XtDraw, and give them the weight of the rest. */
extern void xt_draws_thin(XtBytes *bytes, int most, uint64_t *random);

extern void xt_guess_free(XtGuess *guess);

#endif
