/*
 * functions.c
 *	  One row for each function of PostGIS that xtree knows, and recognising their calls.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "utils/fmgroids.h"

#include "exact/functions.h"
#include "keys/symbols.h"

/* The cells of a DE-9IM pattern in which neither value's exterior takes part. */
static const int contact_cells[] = {0, 1, 3, 4};

#define PATTERN_LENGTH 9

static inline double
radius_of(const XtFunction *function, const NullableDatum *arguments)
{
	return function->radius != 0 ? DatumGetFloat8(arguments[function->radius].value) : 0;
}

static XtVerdict
in_plane(const XtFunction *function, const XtOperand *a, const XtOperand *b,
		 const NullableDatum *arguments)
{
	return xt_decide(function->predicate, &a->plane, &b->plane,
					 radius_of(function, arguments));
}

static XtVerdict
by_pattern(const XtFunction *function, const XtOperand *a, const XtOperand *b,
		   const NullableDatum *arguments)
{
	XtPacked pattern = xt_varlena_bytes(arguments[function->pattern].value);

	return xt_decide_pattern(&a->plane, &b->plane, pattern.data, pattern.size);
}

static XtVerdict
on_globe(const XtFunction *function, const XtOperand *a, const XtOperand *b,
		 const NullableDatum *arguments)
{
	return xt_globe_decide(
		function->predicate, &a->globe, &b->globe, radius_of(function, arguments),
		function->spheroid == 0 || DatumGetBool(arguments[function->spheroid].value));
}

#define ROW(name, where, kind, rule, ...)                                                \
	{.symbol = (name),                                                                   \
	 .surface = (where),                                                                 \
	 .result = (kind),                                                                   \
	 .boxes = (rule),                                                                    \
	 .decide = __VA_ARGS__}

static const XtFunction functions[] = {
	ROW("ST_Intersects", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_MEET, in_plane,
		XT_INTERSECTS, .released = {"xtree_intersects", "xtree_intersects"}),
	ROW("contains", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_FIRST_HOLDS, in_plane,
		XT_CONTAINS, .released = {"xtree_contains", "xtree_contains"}),
	ROW("within", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_SECOND_HOLDS, in_plane, XT_WITHIN,
		.released = {"xtree_within", "xtree_within"}),
	ROW("covers", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_FIRST_HOLDS, in_plane, XT_COVERS,
		.released = {"xtree_covers", "xtree_covers"}),
	ROW("coveredby", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_SECOND_HOLDS, in_plane,
		XT_COVERED_BY, .released = {"xtree_coveredby", "xtree_coveredby"}),
	ROW("containsproperly", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_FIRST_HOLDS, in_plane,
		XT_CONTAINS_PROPERLY),
	ROW("touches", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_MEET, in_plane, XT_TOUCHES),
	ROW("crosses", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_MEET, in_plane, XT_CROSSES),
	ROW("overlaps", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_MEET, in_plane, XT_OVERLAPS),
	ROW("ST_Equals", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_SAME, in_plane, XT_EQUALS),
	ROW("disjoint", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_ANY, in_plane, XT_DISJOINT),
	ROW("relate_pattern", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_BY_PATTERN, by_pattern,
		.pattern = 2),
	ROW("LWGEOM_dwithin", XT_PLANE, XT_RESULT_TRUTH, XT_BOXES_NEAR, in_plane, XT_DWITHIN,
		.radius = 2, .released = {"xtree_dwithin", "xtree_dwithin"}),
	ROW("ST_Distance", XT_PLANE, XT_RESULT_MEASURE, XT_BOXES_NEAR, in_plane, XT_DWITHIN,
		.radius = 2),
	ROW("gserialized_overlaps_2d", XT_PLANE, XT_RESULT_BOXES, XT_BOXES_MEET, NULL),

	ROW("geography_dwithin", XT_GLOBE, XT_RESULT_TRUTH, XT_BOXES_NEAR, on_globe,
		XT_DWITHIN, .radius = 2, .spheroid = 3,
		.released = {"xtree_dwithin", "xtree_dwithin_geography"}),
	ROW("geography_distance", XT_GLOBE, XT_RESULT_MEASURE, XT_BOXES_NEAR, on_globe,
		XT_DWITHIN, .spheroid = 2, .radius = 3),
	ROW("geography_intersects", XT_GLOBE, XT_RESULT_TRUTH, XT_BOXES_MEET, on_globe,
		XT_INTERSECTS),
	ROW("geography_covers", XT_GLOBE, XT_RESULT_TRUTH, XT_BOXES_MEET, on_globe,
		XT_COVERS),
	ROW("geography_coveredby", XT_GLOBE, XT_RESULT_TRUTH, XT_BOXES_MEET, on_globe,
		XT_COVERED_BY),
	ROW("gserialized_overlaps", XT_GLOBE, XT_RESULT_BOXES, XT_BOXES_MEET, NULL),
};

static const struct
{
	const char *name;
	Oid funcid;            /* of float8's operator */
	XtComparison commuted; /* with the bound on the left */
} comparisons[] = {[XT_NOT_COMPARED] = {"", InvalidOid, XT_NOT_COMPARED},
				   [XT_BELOW] = {"<", F_FLOAT8LT, XT_ABOVE},
				   [XT_AT_MOST] = {"<=", F_FLOAT8LE, XT_AT_LEAST},
				   [XT_ABOVE] = {">", F_FLOAT8GT, XT_BELOW},
				   [XT_AT_LEAST] = {">=", F_FLOAT8GE, XT_AT_MOST}};

static const XtFunction *
find_row(const char *symbol, XtSurface surface)
{
	for (const XtFunction *row = functions; row < functions + lengthof(functions); row++)
		if (row->surface == surface && strcmp(row->symbol, symbol) == 0)
			return row;
	return NULL;
}

const XtFunction *
xt_function_of_symbol(const char *symbol, XtSurface surface)
{
	const XtFunction *row = find_row(symbol, surface);

	if (row == NULL)
		elog(ERROR, "xtree does not know the function \"%s\"", symbol);
	return row;
}

const XtFunction *
xt_known_function(Oid funcid)
{
	const XtSymbol *symbol = xt_postgis_symbol(funcid);
	const XtFunction *row = NULL;
	bool measure;

	if (symbol == NULL || !symbol->strict || !symbol->plain)
		return NULL;
	if (strcmp(NameStr(symbol->first_type), "geometry") == 0)
		row = find_row(NameStr(symbol->name), XT_PLANE);
	else if (strcmp(NameStr(symbol->first_type), "geography") == 0)
		row = find_row(NameStr(symbol->name), XT_GLOBE);
	if (row == NULL)
		return NULL;
	measure = row->result == XT_RESULT_MEASURE;
	return symbol->result == (measure ? FLOAT8OID : BOOLOID) &&
				   symbol->nargs + measure == xt_count_arguments(row)
			   ? row
			   : NULL;
}

/* Read a call of a function or an operator; false for any other expression. */
static bool
read_call(const Node *expression, Oid result, XtCall *call)
{
	*call = (XtCall) {0};
	if (IsA(expression, FuncExpr) &&
		((const FuncExpr *) expression)->funcresulttype == result)
	{
		call->funcid = ((const FuncExpr *) expression)->funcid;
		call->arguments = ((const FuncExpr *) expression)->args;
	}
	else if (IsA(expression, OpExpr) &&
			 ((const OpExpr *) expression)->opresulttype == result)
	{
		call->funcid = ((const OpExpr *) expression)->opfuncid;
		call->arguments = ((const OpExpr *) expression)->args;
	}
	if (list_length(call->arguments) < 2)
		return false;
	call->function = xt_known_function(call->funcid);
	return true;
}

static bool
read_measure(const Node *measure, XtComparison comparison, Node *bound, XtCall *call)
{
	if (!read_call(measure, FLOAT8OID, call) || call->function == NULL)
		return false;
	call->comparison = comparison;
	call->arguments = lappend(list_copy(call->arguments), bound);
	return true;
}

bool
xt_recognise_call(const Node *expression, XtCall *call)
{
	if (!read_call(expression, BOOLOID, call))
		return false;
	if (call->function != NULL)
		return true;
	for (XtComparison i = XT_BELOW; i < lengthof(comparisons); i++)
		if (comparisons[i].funcid == call->funcid)
		{
			Node *left = linitial(call->arguments);
			Node *right = lsecond(call->arguments);

			return read_measure(left, i, right, call) ||
				   read_measure(right, comparisons[i].commuted, left, call);
		}
	return false;
}

static bool
pattern_needs_contact(const Node *argument)
{
	const Const *constant = (const Const *) argument;
	XtPacked pattern;

	if (!IsA(argument, Const) || constant->constisnull)
		return false;
	pattern = xt_varlena_bytes(constant->constvalue);

	/* PostGIS raises an error for a malformed pattern, whatever the boxes. */
	if (pattern.size != PATTERN_LENGTH)
		return false;
	for (int i = 0; i < PATTERN_LENGTH; i++)
		if (strchr("TtFf012*", pattern.data[i]) == NULL)
			return false;
	for (size_t i = 0; i < lengthof(contact_cells); i++)
		if (strchr("Tt012", pattern.data[contact_cells[i]]) != NULL)
			return true;
	return false;
}

XtBoxRule
xt_box_rule(const XtCall *call)
{
	const XtFunction *function = call->function;

	if (call->comparison == XT_ABOVE || call->comparison == XT_AT_LEAST)
		return XT_BOXES_ANY;
	if (function->boxes != XT_BOXES_BY_PATTERN)
		return function->boxes;
	return pattern_needs_contact(list_nth(call->arguments, function->pattern))
			   ? XT_BOXES_MEET
			   : XT_BOXES_ANY;
}

bool
xt_implies_contact(XtBoxRule rule)
{
	switch (rule)
	{
		case XT_BOXES_MEET:
		case XT_BOXES_FIRST_HOLDS:
		case XT_BOXES_SECOND_HOLDS:
		case XT_BOXES_SAME:
			return true;
		case XT_BOXES_ANY:
		case XT_BOXES_NEAR:
		case XT_BOXES_BY_PATTERN:
			return false;
	}
	pg_unreachable();
}

const char *
xt_comparison_name(XtComparison comparison)
{
	return comparisons[comparison].name;
}

XtComparison
xt_comparison_of_name(const char *name)
{
	for (XtComparison i = XT_BELOW; i < lengthof(comparisons); i++)
		if (strcmp(comparisons[i].name, name) == 0)
			return i;
	return XT_NOT_COMPARED;
}
