/*
 * model.c
 *	  Random transactions, and comparing a view with what they should leave.
 */
#include "support/model.h"

#include <string.h>

#include "storage/view.h"
#include "support/random.h"

#define MAX_SIZE (XT_MAX_SMALL_OBJECT + 2000)

XtStatus
model_open(XtPlatform *platform, XtCache *cache, XtStore **store)
{
	XT_TRY(xt_store_open(platform, MODEL_STORE_ID, &(XtStoreOptions) {.cache = cache},
						 store));
	(*store)->segment_max = 8192;
	(*store)->log_min = 1024;
	return XT_OK;
}

/* Tests spend most of their time here, so it goes unwatched by the sanitizers. */
__attribute__((no_sanitize("address", "undefined"))) void
model_fill(uint8_t *data, size_t size, uint64_t seed)
{
	for (size_t i = 0; i < size; i++)
		data[i] = (uint8_t) ((seed + i) * UINT64_C(0x9E3779B97F4A7C15) >> 56);
}

XtStatus
model_begin(const Model *model, XtStore *store, XtPlatform *platform, XtEpoch horizon,
			Work work, XtTxn **txn)
{
	XtTxnOptions options = {platform, model->commit.epoch, horizon, work == WORK_REWRITE};

	return xt_txn_begin(store, &options, txn);
}

static XtStatus
put_object(Model *model, XtTxn *txn, uint64_t *random)
{
	uint8_t data[MAX_SIZE];
	ModelObject object = {0};

	object.kind = (XtObjectKind) random_below(random, XT_OBJECT_KINDS);
	object.seed = random_next(random);
	object.size = 1 + random_below(random, 700);
	if (random_one_in(random, 300))
		object.size += XT_MAX_SMALL_OBJECT;
	model_fill(data, object.size, object.seed);
	XT_TRY(xt_txn_put(txn, object.kind, data, object.size, &object.id));
	model->objects[model->nobjects++] = object;
	return XT_OK;
}

static ModelObject *
pick(Model *model, uint64_t *random)
{
	return &model->objects[random_below(random, (uint32_t) model->nobjects)];
}

static XtStatus
retire_object(Model *model, XtTxn *txn, ModelObject *object)
{
	XT_TRY(xt_txn_retire(txn, object->id));
	model->stale = object->id;
	*object = model->objects[--model->nobjects];
	return XT_OK;
}

static XtStatus
add_tombstones(ModelObject *object, XtTxn *txn, uint64_t *random)
{
	bool all = random_one_in(random, 10);
	uint32_t bit = random_below(random, XT_TOMBSTONE_BITS);

	object->tombstones.words[bit / 32] |= (uint32_t) 1 << (bit % 32);
	if (all)
		memset(&object->tombstones, 0xFF, sizeof(object->tombstones));
	return xt_txn_set_tombstones(txn, object->id, &object->tombstones);
}

static XtStatus
change_some(Model *model, XtTxn *txn, uint32_t count, uint64_t *random)
{
	while (count-- > 0)
	{
		/* The fuller the model, the likelier a retirement. */
		if (random_below(random, MODEL_MAX_OBJECTS) >= (uint32_t) model->nobjects)
			XT_TRY(put_object(model, txn, random));
		else if (random_one_in(random, 3))
			XT_TRY(add_tombstones(pick(model, random), txn, random));
		else
			XT_TRY(retire_object(model, txn, pick(model, random)));
	}
	return XT_OK;
}

static XtStatus
compact(Model *model, XtTxn *txn, uint64_t *random)
{
	uint64_t max_bytes = random_one_in(random, 3) ? 2000 : UINT64_MAX;
	uint64_t bytes;

	XT_TRY(
		xt_txn_plan_compaction(txn, (int) random_below(random, 40), max_bytes, &bytes));
	for (int i = 0; i < model->nobjects; i += 2)
		XT_TRY(xt_txn_move(txn, model->objects[i].id));
	return xt_txn_move_rest(txn);
}

XtStatus
model_change(Model *model, XtTxn *txn, Work work, uint64_t seed)
{
	XtCommit *commit = xt_txn_pending_commit(txn);
	XtStoreRoot *root = &commit->roots[random_below(&seed, XT_STORE_ROOTS)];
	uint32_t count = work == WORK_NOTHING ? 0 : random_below(&seed, 24);

	model->stale = XT_NO_NODE;
	if (work == WORK_REWRITE)
	{
		count += (uint32_t) model->nobjects;
		while (model->nobjects > 0)
			XT_TRY(retire_object(model, txn, &model->objects[0]));
	}
	XT_TRY(change_some(model, txn, count, &seed));
	if (work == WORK_CHECKPOINT)
		xt_txn_request_checkpoint(txn);
	if (work == WORK_COMPACTION)
	{
		XT_TRY(compact(model, txn, &seed));
		XT_TRY(change_some(model, txn, 3, &seed));
	}

	/* The model is not copied from the commit, so roots left alone are tested too. */
	root->id = model->objects[0].id;
	root->words[seed % XT_ROOT_WORDS] = seed;
	model->commit.roots[root - commit->roots] = *root;
	model->commit.merged_sequence = commit->merged_sequence = seed;
	model->commit.epoch++;
	return XT_OK;
}

XtStatus
model_commit(Model *model, XtStore *store, XtPlatform *platform, XtEpoch horizon,
			 Work work, uint64_t seed)
{
	Model next = *model;
	XtStatus status;
	XtTxn *txn;

	XT_TRY(model_begin(model, store, platform, horizon, work, &txn));
	status = model_change(&next, txn, work, seed);
	if (status == XT_OK)
		status = xt_txn_commit(txn, NULL);
	if (status != XT_OK)
	{
		xt_txn_abort(txn);
		return status;
	}
	*model = next;
	return xt_txn_finish(txn);
}

static bool
object_matches(const ModelObject *expected, const XtObject *object)
{
	static const XtTombstones none;
	uint8_t data[MAX_SIZE];

	model_fill(data, expected->size, expected->seed);
	return object->kind == expected->kind && object->size == expected->size &&
		   memcmp(object->data, data, object->size) == 0 &&
		   memcmp(object->tombstones != NULL ? object->tombstones : &none,
				  &expected->tombstones, sizeof(none)) == 0;
}

XtStatus
model_compare(const Model *model, XtView *view, bool *same)
{
	XtStoreStats stats;
	XtObject object;

	xt_view_stats(view, &stats);
	*same = memcmp(xt_view_commit(view), &model->commit, sizeof(XtCommit)) == 0 &&
			stats.objects == (uint64_t) model->nobjects &&
			xt_view_read(view, model->stale, &object) == XT_CORRUPT;
	for (int i = 0; i < model->nobjects; i++)
	{
		XT_TRY(xt_view_read(view, model->objects[i].id, &object));
		*same &= object_matches(&model->objects[i], &object);
	}
	return XT_OK;
}
