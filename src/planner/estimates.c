/*
 * estimates.c
 *	  The planner's estimates for spatial conditions, from xtree's indexes.
 *
 * PostGIS's histogram is coarse, and it ignores a radius and the size of a join's
 * shapes.  So xtree stands in for its estimators.  A condition is read as a criterion
 * and two arguments, and is a window if one of those is known, or else a join.
 * Whatever cannot be estimated goes on to PostGIS.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "keys/symbols.h"
#include "planner/estimates.h"
#include "planner/pairs.h"
#include "planner/planning.h"
#include "planner/window.h"
#include "settings.h"

static const struct
{
	const char *symbol;
	const char *type;
	XtSurface surface;
	XtBoxRule rule;
} box_operators[] = {
	{"gserialized_overlaps_2d", "geometry", XT_PLANE, XT_BOXES_MEET},
	{"gserialized_contains_2d", "geometry", XT_PLANE, XT_BOXES_FIRST_HOLDS},
	{"gserialized_within_2d", "geometry", XT_PLANE, XT_BOXES_SECOND_HOLDS},
	{"gserialized_same_2d", "geometry", XT_PLANE, XT_BOXES_SAME},
	{"gserialized_overlaps", "geography", XT_GLOBE, XT_BOXES_MEET}};

static bool
is_radius(double radius)
{
	return radius >= 0 && radius <= DBL_MAX;
}

static Selectivity
estimate(PlannerInfo *root, const XtCriterion *criterion, Node *const *arguments,
		 JoinType type, const SpecialJoinInfo *join)
{
	Relids tables[] = {pull_varnos(root, arguments[0]), pull_varnos(root, arguments[1])};

	for (int i = 0; i < 2; i++)
		if (bms_is_empty(tables[i]))
			return xt_window_share(root, criterion, arguments, 1 - i);
	if (bms_overlap(tables[0], tables[1]) || (!xt_enable_outlines && !xt_enable_join))
		return -1;
	for (int i = 0; i < 2 && join != NULL && (type == JOIN_SEMI || type == JOIN_ANTI);
		 i++)
		if (!bms_overlap(tables[i], join->syn_righthand) &&
			bms_overlap(tables[1 - i], join->syn_righthand))
			return xt_matched_share(root, criterion, arguments, i);
	return xt_pairs_share(root, criterion, arguments);
}

static bool
read_call(PlannerInfo *root, const XtCall *call, XtCriterion *criterion, Node **arguments)
{
	const XtFunction *function = call->function;

	*criterion = (XtCriterion) {.function = function->decide != NULL ? function : NULL,
								.surface = function->surface,
								.rule = xt_box_rule(call)};
	if (criterion->rule == XT_BOXES_ANY)
		return false;
	Assert(list_length(call->arguments) <= XT_MOST_ARGUMENTS);
	for (int i = 2; i < list_length(call->arguments); i++)
	{
		const Const *value = xt_known_value(root, list_nth(call->arguments, i));

		if (value == NULL)
			return false;
		criterion->arguments[i].value = value->constvalue;
	}
	if (function->radius != 0)
		criterion->radius = DatumGetFloat8(criterion->arguments[function->radius].value);
	arguments[0] = linitial(call->arguments);
	arguments[1] = lsecond(call->arguments);
	return is_radius(criterion->radius);
}

Selectivity
xt_estimate_call(PlannerInfo *root, const XtCall *call, JoinType type,
				 const SpecialJoinInfo *join)
{
	XtCriterion criterion;
	Node *arguments[2];

	return xt_planning_with_index() && read_call(root, call, &criterion, arguments)
			   ? estimate(root, &criterion, arguments, type, join)
			   : -1;
}

Selectivity
xt_estimate_search(PlannerInfo *root, const XtCall *call)
{
	XtCriterion criterion;
	Node *arguments[2];

	if (!xt_planning_with_index() || !read_call(root, call, &criterion, arguments))
		return -1;
	criterion.function = NULL;
	return estimate(root, &criterion, arguments, JOIN_INNER, NULL);
}

bool
xt_estimate_support(SupportRequestSelectivity *request)
{
	XtCall call = {xt_known_function(request->funcid), request->funcid, XT_NOT_COMPARED,
				   request->args};
	Selectivity share;

	if (call.function == NULL || call.function->result != XT_RESULT_TRUTH ||
		request->root == NULL)
		return false;
	share = xt_estimate_call(request->root, &call, request->jointype,
							 request->is_join ? request->sjinfo : NULL);
	if (share >= 0)
		request->selectivity = share;
	return share >= 0;
}

/* Take a call of ST_Expand, which PostGIS derives from ST_DWithin, as a radius. */
static bool
take_radius(PlannerInfo *root, Node **argument, XtCriterion *criterion)
{
	const FuncExpr *call = (const FuncExpr *) *argument;
	const XtSymbol *symbol;
	const Const *radius;

	if (!IsA(call, FuncExpr) || list_length(call->args) != 2 ||
		(symbol = xt_postgis_symbol(call->funcid)) == NULL ||
		strcmp(NameStr(symbol->name),
			   criterion->surface == XT_PLANE ? "LWGEOM_expand" : "geography_expand") !=
			0)
		return false;
	radius = xt_known_value(root, lsecond(call->args));
	if (radius == NULL || radius->consttype != FLOAT8OID ||
		!is_radius(DatumGetFloat8(radius->constvalue)))
		return false;
	criterion->radius = DatumGetFloat8(radius->constvalue);
	*argument = linitial(call->args);
	return true;
}

static bool
read_operator(Oid operator_oid, XtCriterion *criterion)
{
	const XtSymbol *symbol = xt_postgis_symbol(get_opcode(operator_oid));

	for (size_t i = 0; symbol != NULL && i < lengthof(box_operators); i++)
		if (strcmp(NameStr(symbol->name), box_operators[i].symbol) == 0 &&
			strcmp(NameStr(symbol->first_type), box_operators[i].type) == 0)
		{
			*criterion = (XtCriterion) {.surface = box_operators[i].surface,
										.rule = box_operators[i].rule};
			return true;
		}
	return false;
}

static Selectivity
estimate_operator(PlannerInfo *root, Oid operator_oid, const List *operands,
				  JoinType type, const SpecialJoinInfo *join)
{
	XtCriterion criterion;

	if (!xt_planning_with_index() || root == NULL || list_length(operands) != 2 ||
		!read_operator(operator_oid, &criterion))
		return -1;

	/* An index may be on the expanded value itself, so that is tried too. */
	for (int i = 1; i >= 0 && criterion.rule == XT_BOXES_MEET; i--)
	{
		Node *arguments[] = {linitial(operands), lsecond(operands)};
		XtCriterion near = criterion;
		Selectivity share;

		if (take_radius(root, &arguments[i], &near) &&
			(share = estimate(root, &near, arguments, type, join)) >= 0)
			return share;
	}
	return estimate(root, &criterion, (Node *[]) {linitial(operands), lsecond(operands)},
					type, join);
}

static Datum
estimate_restriction(PG_FUNCTION_ARGS)
{
	Selectivity share =
		estimate_operator((PlannerInfo *) PG_GETARG_POINTER(0), PG_GETARG_OID(1),
						  (List *) PG_GETARG_POINTER(2), JOIN_INNER, NULL);

	return share >= 0 ? Float8GetDatum(share) : xt_call_postgis(fcinfo);
}

/* PostGIS declares four arguments, but the server passes five to every join estimator. */
static Datum
estimate_join(PG_FUNCTION_ARGS)
{
	Selectivity share = estimate_operator(
		(PlannerInfo *) PG_GETARG_POINTER(0), PG_GETARG_OID(1),
		(List *) PG_GETARG_POINTER(2), (JoinType) PG_GETARG_INT16(3),
		PG_NARGS() > 4 ? (SpecialJoinInfo *) PG_GETARG_POINTER(4) : NULL);

	return share >= 0 ? Float8GetDatum(share) : xt_call_postgis(fcinfo);
}

/* The server uses the share noted in a condition only if that names one table. */
RestrictInfo *
xt_condition_with_share(const RestrictInfo *condition, const RelOptInfo *rel,
						Selectivity share)
{
	RestrictInfo *copy = palloc(sizeof(RestrictInfo));

	Assert(share >= 0 && share <= 1);
	*copy = *condition;
	copy->clause_relids = rel->relids;
#if PG_VERSION_NUM >= 160000
	copy->num_base_rels = 1;
#endif
	copy->norm_selec = share;
	return copy;
}

/*
 * Some of PostGIS's operators have the server's estimator contsel, for which nothing can
 * stand in: ~= has, and in older releases @ and ~ have too.
 */
static void
correct_conditions(PlannerInfo *root, IndexPath *path)
{
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);
		const RestrictInfo *condition = linitial(clause->indexquals);
		const OpExpr *test = (const OpExpr *) condition->clause;
		Selectivity share;

		if (list_length(clause->indexquals) != 1 || !IsA(test, OpExpr) ||
			get_oprrest(test->opno) != F_CONTSEL)
			continue;
		share = estimate_operator(root, test->opno, test->args, JOIN_INNER, NULL);
		if (share >= 0)
			clause->indexquals = list_make1(
				xt_condition_with_share(condition, path->indexinfo->rel, share));
	}
}

void
xt_estimates_init(void)
{
	xt_stand_in("gserialized_gist_sel_2d", estimate_restriction);
	xt_stand_in("gserialized_gist_sel_nd", estimate_restriction);
	xt_stand_in("gserialized_gist_joinsel_2d", estimate_join);
	xt_stand_in("gserialized_gist_joinsel_nd", estimate_join);
	xt_index_conditions_hook = correct_conditions;
}
