/*
 * clauses.c
 *	  Finds the call that can drive a spatial join, and sorts the other conditions around
 *	  it.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "join/clauses.h"
#include "planner/planning.h"
#include "planner/support.h"

/* The server moves a leakproof condition ahead of a policy if it costs less than this. */
#define CHEAP_CALLS 10

typedef struct Ranked
{
	RestrictInfo *condition;
	Index level;
	Cost cost;
	int place;
} Ranked;

Node *
xt_bare_expression(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return expression;
}

bool
xt_is_plain_value(Node *expression)
{
	expression = xt_bare_expression(expression);
	return IsA(expression, Var) || IsA(expression, Const) || IsA(expression, Param);
}

bool
xt_has_spatial_condition(List *conditions)
{
	ListCell *cell;
	XtCall call;

	foreach(cell, conditions)
		if (xt_recognise_call((Node *) lfirst_node(RestrictInfo, cell)->clause, &call))
			return true;
	return false;
}

static int
compare_ranks(const ListCell *first, const ListCell *second)
{
	const Ranked *a = lfirst(first);
	const Ranked *b = lfirst(second);

	if (a->level != b->level)
		return a->level < b->level ? -1 : 1;
	if (a->cost != b->cost)
		return a->cost < b->cost ? -1 : 1;
	return a->place - b->place;
}

/* The order that any plan has: by security level, then by cost, then as written. */
static List *
in_order(PlannerInfo *root, List *conditions)
{
	List *sorted = NIL;
	ListCell *cell;

	if (list_length(conditions) <= 1)
		return list_copy(conditions);
	foreach(cell, conditions)
	{
		RestrictInfo *condition = lfirst(cell);
		Ranked *ranked = palloc(sizeof(Ranked));

		*ranked =
			(Ranked) {condition, condition->security_level,
					  xt_catalog_cost(root, condition), foreach_current_index(cell)};
		if (condition->leakproof && ranked->cost < CHEAP_CALLS * cpu_operator_cost)
			ranked->level = 0;
		sorted = lappend(sorted, ranked);
	}
	list_sort(sorted, compare_ranks);
	foreach(cell, sorted)
		lfirst(cell) = ((Ranked *) lfirst(cell))->condition;
	return sorted;
}

static bool
is_of_side(PlannerInfo *root, Node *expression, const RelOptInfo *side)
{
	Relids tables = pull_varnos(root, expression);

	return !bms_is_empty(tables) && bms_is_subset(tables, side->relids);
}

static bool
is_shared(Node *expression)
{
	expression = xt_bare_expression(expression);
	return IsA(expression, Const) || IsA(expression, Param);
}

static bool
place_further_arguments(XtClauses *clauses, PlannerInfo *root, const XtCall *call)
{
	clauses->radius = XT_RADIUS_SHARED;
	for (int i = 2; i < list_length(call->arguments); i++)
	{
		Node *argument = list_nth(call->arguments, i);

		if (is_shared(argument))
			continue;
		if (i != call->function->radius)
			return false;
		if (is_of_side(root, argument, clauses->inner))
			clauses->radius = XT_RADIUS_OF_INNER;
		else if (bms_is_subset(pull_varnos(root, argument), clauses->outer->relids))
			clauses->radius = XT_RADIUS_OF_OUTER;
		else
			return false;
	}
	return true;
}

/* Take a condition as the one that finds the pairs, if it can be that. */
static bool
take_call(XtClauses *clauses, PlannerInfo *root, RestrictInfo *condition)
{
	Node *clause = (Node *) condition->clause;
	XtClauses taken = *clauses;
	XtCall *call = &taken.recognised;

	if (!xt_recognise_call(clause, call) || xt_box_rule(call) == XT_BOXES_ANY ||
		contain_volatile_functions(clause) || contain_subplans(clause))
		return false;
	taken.outer_argument =
		is_of_side(root, linitial(call->arguments), taken.outer) ? 0 : 1;
	if (!is_of_side(root, list_nth(call->arguments, taken.outer_argument), taken.outer) ||
		!is_of_side(root, list_nth(call->arguments, 1 - taken.outer_argument),
					taken.inner) ||
		!place_further_arguments(&taken, root, call) ||
		!(xt_serves_all_calls() || xt_call_has_index(root, call)))
		return false;
	taken.call = condition;
	*clauses = taken;
	return true;
}

static bool
has_same_arguments(const XtClauses *a, const XtClauses *b)
{
	for (int i = 0; i < 2; i++)
		if (!equal(list_nth(a->recognised.arguments, a->outer_argument ^ i),
				   list_nth(b->recognised.arguments, b->outer_argument ^ i)))
			return false;
	return true;
}

/*
 * In "a && b AND ST_Touches(a, b)" the function is the better call to find the pairs: it
 * implies the operator, and its operands are kept.  Conditions between the two are then
 * tested before both, so they must be of the kind that raises no error.
 */
static void
prefer_function(XtClauses *clauses, PlannerInfo *root)
{
	ListCell *cell;

	if (clauses->recognised.function->result != XT_RESULT_BOXES ||
		clauses->recognised.function->surface != XT_PLANE)
		return;
	foreach(cell, clauses->later)
	{
		RestrictInfo *condition = lfirst(cell);
		int place = foreach_current_index(cell);
		XtClauses other = *clauses;

		if (take_call(&other, root, condition) &&
			other.recognised.function->decide != NULL &&
			xt_implies_contact(xt_box_rule(&other.recognised)) &&
			has_same_arguments(clauses, &other))
		{
			other.boxes = list_make1(clauses->call);
			other.earlier = list_concat(clauses->earlier,
										list_truncate(list_copy(clauses->later), place));
			other.later = list_copy_tail(clauses->later, place + 1);
			*clauses = other;
			return;
		}
		if (contain_leaked_vars((Node *) condition->clause))
			return;
	}
}

static bool
is_hashable(const XtClauses *clauses, const RestrictInfo *condition)
{
	Relids outer = clauses->outer->relids;
	Relids inner = clauses->inner->relids;

	return condition->can_join && OidIsValid(condition->hashjoinoperator) &&
		   op_strict(condition->hashjoinoperator) &&
		   !contain_subplans((Node *) condition->clause) &&
		   ((bms_is_subset(condition->left_relids, outer) &&
			 bms_is_subset(condition->right_relids, inner)) ||
			(bms_is_subset(condition->left_relids, inner) &&
			 bms_is_subset(condition->right_relids, outer)));
}

/*
 * A guard of the outer side is tested once for each row.  That is sound if no condition
 * on both sides could have guarded it in turn.  Equalities come first, as in a hash join.
 */
static void
divide_earlier(XtClauses *clauses)
{
	List *others = NIL;
	ListCell *cell;

	foreach(cell, clauses->earlier)
	{
		RestrictInfo *condition = lfirst(cell);
		Node *clause = (Node *) condition->clause;
		bool leads = others == NIL && clauses->equalities == NIL;

		if (is_hashable(clauses, condition))
			clauses->equalities = lappend(clauses->equalities, condition);
		else if (bms_is_subset(condition->clause_relids, clauses->outer->relids) &&
				 !contain_volatile_functions(clause) && !contain_subplans(clause) &&
				 (leads || !contain_leaked_vars(clause)))
			clauses->outer_guards = lappend(clauses->outer_guards, condition);
		else
			others = lappend(others, condition);
	}
	clauses->earlier = list_concat_copy(clauses->equalities, others);
}

/* No witness can show that a row passes a condition which changes from call to call. */
static bool
has_volatile_guard(const XtClauses *clauses)
{
	bool computed = false;
	ListCell *cell;

	foreach(cell, clauses->recognised.arguments)
		computed |= !xt_is_plain_value(lfirst(cell));
	return computed && contain_volatile_functions((Node *) clauses->earlier);
}

static bool
gives_placeholder(const RelOptInfo *rel, const PlaceHolderVar *wanted)
{
	ListCell *cell;

	foreach(cell, rel->reltarget->exprs)
		if (IsA(lfirst(cell), PlaceHolderVar) &&
			lfirst_node(PlaceHolderVar, cell)->phid == wanted->phid)
			return true;
	return false;
}

/* Whether the join itself would have to compute a placeholder of some expression. */
static bool
computes_placeholder(const XtClauses *clauses, Node *expression)
{
	ListCell *cell;

	foreach(cell, pull_var_clause(expression, PVC_INCLUDE_PLACEHOLDERS))
		if (IsA(lfirst(cell), PlaceHolderVar) &&
			!gives_placeholder(clauses->outer, lfirst(cell)) &&
			!gives_placeholder(clauses->inner, lfirst(cell)))
			return true;
	return false;
}

bool
xt_divide_clauses(XtClauses *clauses, PlannerInfo *root, RelOptInfo *joined,
				  RelOptInfo *outer, RelOptInfo *inner, JoinType type, List *conditions)
{
	ListCell *cell;

	*clauses = (XtClauses) {.outer = outer, .inner = inner};
	if (type != JOIN_INNER &&
		computes_placeholder(clauses, (Node *) joined->reltarget->exprs))
		return false;
	foreach(cell, in_order(root, conditions))
	{
		RestrictInfo *condition = lfirst(cell);

		if (condition->pseudoconstant ||
			computes_placeholder(clauses, (Node *) condition->clause))
			return false;
		if (IS_OUTER_JOIN(type) && RINFO_IS_PUSHED_DOWN(condition, joined->relids))
			clauses->on_result = lappend(clauses->on_result, condition);
		else if (clauses->call != NULL)
			clauses->later = lappend(clauses->later, condition);
		else if (!take_call(clauses, root, condition))
			clauses->earlier = lappend(clauses->earlier, condition);
	}
	if (clauses->call == NULL)
		return false;
	prefer_function(clauses, root);
	divide_earlier(clauses);
	return !has_volatile_guard(clauses);
}
