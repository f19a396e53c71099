/*
 * probes.c
 *	  What a nested loop finds, and pays, when it probes an index by an exact test.
 *
 * PostGIS expects each probe to find a ten-thousandth of the table, and its estimate
 * for a join ignores how large the shapes are.  But their size decides between a
 * nested loop and a spatial join: a thousand countries meet every point, and a
 * thousand buildings next to none.  So a sample of the outer table is put to the
 * index.  It changes what a probe costs and may find, but not the rows of the join.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "exact/functions.h"
#include "exact/keeper.h"
#include "planner/probes.h"
#include "planner/rewrite.h"
#include "planner/sample.h"
#include "settings.h"

/* What the planner does not charge a nested loop for, in calls of an operator. */
#define RESCAN_COST 50
#define FETCH_COST 15

/* Fewer probes with small shapes take less time than a sample does. */
#define FEW_PROBES 16

/* The probes by one outer argument into one table, or into all its partitions. */
typedef struct Probes
{
	PlannerInfo *root;
	Node *argument;
	Node *distance; /* or NULL */
	Index table;
	bool tried; /* to take the sample */
	XtSample sample;

	List *asked; /* of Answer */
	double matches;
	double entries;
} Probes;

typedef struct Answer
{
	const IndexOptInfo *index;
	int column;
	double share;
} Answer;

static XtIndexPathHook next_hook;

static Node *
distance_of(const FuncExpr *call)
{
	return list_length(call->args) > 2 ? lthird(call->args) : NULL;
}

static Probes *
find_probes(PlannerInfo *root, Node *argument, Node *distance, Index table)
{
	ListCell *cell;

	foreach(cell, *xt_planning_probes())
	{
		Probes *probes = lfirst(cell);

		if (probes->root == root && probes->table == table &&
			equal(probes->argument, argument) && equal(probes->distance, distance))
			return probes;
	}
	return NULL;
}

/*
 * Whether the query may read all of a table.  Costs would tell where the rows lie, and
 * debug_print_plan shows them before the executor has checked any right.
 */
static bool
may_read_all(PlannerInfo *root, Index table)
{
	const AppendRelInfo *child =
		root->append_rel_array != NULL ? root->append_rel_array[table] : NULL;
	const RangeTblEntry *entry = planner_rt_fetch(table, root);
	Oid role = find_base_rel(root, (int) table)->userid;

	/* The rights on a parent table count for its children. */
	if (child != NULL && OidIsValid(child->parent_reloid))
		return may_read_all(root, child->parent_relid);
	return entry->securityQuals == NIL &&
		   pg_class_aclcheck(entry->relid, OidIsValid(role) ? role : GetUserId(),
							 ACL_SELECT) == ACLCHECK_OK;
}

/* Only a bare column is sampled: an expression could fail on a row that is not meant. */
static void
take_sample(Probes *probes, bool geography, double count)
{
	Node *argument = probes->argument;
	const Const *distance = (const Const *) probes->distance;
	const RangeTblEntry *entry;
	const Var *column;

	probes->tried = true;
	if (IsA(argument, RelabelType))
		argument = (Node *) ((RelabelType *) argument)->arg;
	if (!IsA(argument, Var) ||
		(distance != NULL && (!IsA(distance, Const) || distance->constisnull)))
		return;
	column = (const Var *) argument;
	entry = planner_rt_fetch(column->varno, probes->root);
	if (entry->rtekind != RTE_RELATION || entry->inh || column->varattno <= 0 ||
		(count < FEW_PROBES &&
		 get_attavgwidth(entry->relid, column->varattno) <= XT_SMALL_VALUE) ||
		!may_read_all(probes->root, column->varno))
		return;
	xt_sample_table(&probes->sample, entry->relid, column, geography,
					distance != NULL ? DatumGetFloat8(distance->constvalue) : 0);
}

static double
ask_index(Probes *probes, const IndexOptInfo *index, int column)
{
	Answer *answer;
	ListCell *cell;

	foreach(cell, probes->asked)
	{
		answer = lfirst(cell);
		if (answer->index == index && answer->column == column)
			return answer->share;
	}
	answer = palloc(sizeof(Answer));
	*answer = (Answer) {index, column, xt_sample_share(&probes->sample, index, column)};

	/* The partitions come one after the other, so the latest answers are wanted first. */
	probes->asked = lcons(answer, probes->asked);
	if (answer->share >= 0)
	{
		probes->matches += answer->share * index->tuples;
		probes->entries += index->tuples;
	}
	return answer->share;
}

/* The share of its index that a probe by a condition meets; negative if unknown. */
static double
probe_share(PlannerInfo *root, const IndexOptInfo *index, const IndexClause *clause,
			bool geography, double count)
{
	const FuncExpr *call = (const FuncExpr *) clause->rinfo->clause;
	const RelOptInfo *rel = index->rel;
	Index table = IS_OTHER_REL(rel) ? bms_singleton_member(rel->top_parent_relids)
									: (int) rel->relid;
	Node *argument = linitial(call->args);
	MemoryContext caller = MemoryContextSwitchTo(root->planner_cxt);
	Probes *probes;
	double share = -1;

	if (bms_overlap(pull_varnos(root, argument), rel->relids))
		argument = lsecond(call->args);
	probes = find_probes(root, argument, distance_of(call), table);
	if (probes == NULL)
	{
		probes = palloc(sizeof(Probes));
		*probes = (Probes) {.root = root,
							.argument = argument,
							.distance = distance_of(call),
							.table = table};
		*xt_planning_probes() = lappend(*xt_planning_probes(), probes);
	}
	if (may_read_all(root, rel->relid))
	{
		if (!probes->tried)
			take_sample(probes, geography, count);
		if (probes->sample.rows > 0)
			share = ask_index(probes, index, clause->indexcol);
	}
	MemoryContextSwitchTo(caller);
	return share;
}

static void
correct_selectivity(PlannerInfo *root, IndexPath *path, double loop_count, double factor,
					GenericCosts *costs)
{
	Selectivity selectivity = Min(costs->indexSelectivity * factor, 1);

	*costs = (GenericCosts) {.numIndexTuples =
								 Max(selectivity * path->indexinfo->rel->tuples, 1)};
	genericcostestimate(root, path, loop_count, costs);
	costs->indexSelectivity = selectivity;
}

/*
 * A nested loop is charged for each row that its probes are expected to find.  With a
 * ten-thousandth of the table for each, 30,000 probes would cost as much as reading it.
 */
static void
limit_rows(Path *path, double share)
{
	path->rows = Min(path->rows, clamp_row_est(share * path->parent->rows));
	path->param_info->ppi_rows = Min(path->param_info->ppi_rows, path->rows);
}

static void
charge_probes(PlannerInfo *root, IndexPath *path, double loop_count, GenericCosts *costs)
{
	const RelOptInfo *rel = path->indexinfo->rel;
	ListCell *cell;

	if (next_hook != NULL)
		next_hook(root, path, loop_count, costs);
	if (!xt_enable_join || !xt_planning_with_index() || path->path.param_info == NULL ||
		!xt_is_planned_index(path->indexinfo))
		return;
	foreach(cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);
		double assumed;
		double share;
		XtCall call;

		if (bms_is_subset(clause->rinfo->clause_relids, rel->relids) ||
			!xt_recognise_call((Node *) clause->rinfo->clause, &call))
			continue;
		share = probe_share(root, path->indexinfo, clause, call.geography, loop_count);
		assumed = clauselist_selectivity(root, clause->indexquals, (int) rel->relid,
										 JOIN_INNER, NULL);
		if (share >= 0 && assumed > 0)
		{
			correct_selectivity(root, path, loop_count, share / assumed, costs);
			limit_rows(&path->path, share);
		}
		costs->indexTotalCost +=
			(RESCAN_COST + costs->numIndexTuples * FETCH_COST) * cpu_operator_cost;
		return;
	}
}

XtProbeKnowledge
xt_probes_into(PlannerInfo *root, const FuncExpr *call, int indexed_argument,
			   double *share)
{
	const Probes *probes = NULL;
	int table;

	if (bms_get_singleton_member(
			pull_varnos(root, list_nth(call->args, indexed_argument)), &table))
		probes = find_probes(root, list_nth(call->args, 1 - indexed_argument),
							 distance_of(call), table);
	if (probes == NULL)
		return XT_PROBES_IMPOSSIBLE;
	if (probes->entries <= 0)
		return XT_PROBES_UNKNOWN;
	*share = probes->matches / probes->entries;
	return XT_PROBES_SAMPLED;
}

void
xt_probes_init(void)
{
	next_hook = xt_index_path_hook;
	xt_index_path_hook = charge_probes;
}
