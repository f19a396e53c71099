/*
 * tree_node_test.c
 *	  Coordinates, the node format, and the kernels that read it.
 */
#include <float.h>
#include <math.h>

#include "support/disk.h"
#include "support/entries.h"
#include "tree/kernels.h"
#include "tree/node.h"

#define COLUMNS 6

static void
test_coordinates_sort_as_values(void **state)
{
	static const double values[] = {
		-INFINITY,    -FLT_MAX, -1, -FLT_MIN, -FLT_TRUE_MIN, 0,
		FLT_TRUE_MIN, FLT_MIN,  1,  FLT_MAX,  INFINITY};

	for (size_t i = 0; i < LENGTH_OF(values); i++)
	{
		uint32_t narrow = xt_float_coordinate((float) values[i]);
		uint64_t wide = xt_double_coordinate(values[i]);

		assert_true(xt_coordinate_float(narrow) == values[i]);
		assert_true(xt_coordinate_double(wide) == values[i]);
		assert_true(i == 0 || xt_float_coordinate((float) values[i - 1]) < narrow);
		assert_true(i == 0 || xt_double_coordinate(values[i - 1]) < wide);
	}
	assert_int_equal(xt_float_coordinate(-0.0F), xt_float_coordinate(0));
	assert_int_equal(xt_double_coordinate(-0.0) + 1, xt_double_coordinate(0));
	assert_true(xt_double_coordinate(NAN) > xt_double_coordinate(INFINITY));
	assert_true(xt_double_coordinate(-NAN) > xt_double_coordinate(INFINITY));
	assert_int_equal(xt_integer_coordinate(INT64_MIN), 0);
	assert_int_equal(xt_integer_coordinate(-1) + 1, xt_integer_coordinate(0));
	assert_int_equal(xt_coordinate_integer(UINT64_MAX), INT64_MAX);
}

/* Encode a batch, into memory of just its size, so that the sanitizer sees its end. */
static XtObject
encode(const XtBatch *batch, int level)
{
	XtBytes out = {0};
	XtObject object = {.kind = level == 0 ? XT_OBJECT_LEAF : XT_OBJECT_DIRECTORY};

	assert_ok(
		xt_node_encode(batch->platform, batch, xt_batch_records(batch), level, 0, &out));
	object.data = memcpy(malloc(out.size), out.data, out.size);
	object.size = out.size;
	xt_bytes_free(batch->platform, &out);
	assert_ok(xt_node_check(&object));
	return object;
}

/* Give each entry any reference, and call some of the payloads external. */
static void
scramble(XtBatch *batch, uint64_t *random)
{
	int naxes = batch->shape->naxes;
	int shift = XT_REF_LOW_BITS + (int) random_below(random, 48);
	bool with_external = random_one_in(random, 2);

	for (size_t i = 0; i < batch->count; i++)
	{
		uint64_t *entry = xt_batch_at(batch, i);
		XtPayload payload = xt_batch_payload(batch, entry);

		entry[naxes] = random_next(random) >> shift;
		payload.external = with_external && payload.size == sizeof(XtNodeId);
		if (payload.external)
			entry[naxes + 1] = xt_payload_word(
				payload.data - (const uint8_t *) batch->payloads.data, &payload);
	}
}

static void
assert_decodes(const XtNode *node, const XtTombstones *dead, const XtBatch *batch)
{
	XtBatch decoded = xt_batch_of_entries(batch->platform, batch->shape);
	size_t next = 0;

	assert_ok(xt_node_decode(node, dead, &decoded));
	for (size_t i = 0; i < batch->count; i++)
	{
		XtPayload put = xt_batch_payload(batch, xt_batch_at(batch, i));
		XtPayload got;

		if (xt_is_dead(dead, (int) i))
			continue;
		assert_true(next < decoded.count);
		assert_true(memcmp(xt_batch_at(&decoded, next), xt_batch_at(batch, i),
						   (node->naxes + 1) * sizeof(uint64_t)) == 0);
		got = xt_batch_payload(&decoded, xt_batch_at(&decoded, next++));
		assert_true(got.size == put.size && got.external == put.external);
		assert_true(put.size == 0 || memcmp(got.data, put.data, put.size) == 0);
	}
	assert_int_equal(next, decoded.count);
	xt_batch_free(&decoded);
}

static Entries *
random_entries(uint64_t *random)
{
	static const char *const shapes[] = {"s", "ss", "i", "d", "s|i|d", "7s", "128s|32i"};
	const char *axes = shapes[random_below(random, LENGTH_OF(shapes))];
	Spread spread = random_below(random, SPREADS);

	return entries_create(axes, spread, random_below(random, PAYLOADS_KINDS));
}

static void
test_leaves_round_trip(void **state)
{
	static const size_t counts[] = {1, 2, 31, 32, 33, 100, 255, XT_LEAF_CAPACITY};
	Disk *disk = disk_create(0, 1);
	uint64_t random = test_seed();
	bool met[XT_AXIS_DOUBLE + 1][XT_MODE_FULL + 1] = {{false}};

	for (int round = 0; round < 200 + test_rounds(200); round++)
	{
		Entries *entries = random_entries(&random);
		XtBatch batch = xt_batch_of_entries(&disk->platform, &entries->shape);
		XtTombstones dead;
		const XtNode *node;

		entries_make(entries, counts[round % LENGTH_OF(counts)], &batch);
		scramble(&batch, &random);
		node = (const XtNode *) encode(&batch, 0).data;
		for (size_t i = 0; i < LENGTH_OF(dead.words); i++)
			dead.words[i] = random_next(&random);
		assert_decodes(node, NULL, &batch);
		assert_decodes(node, &dead, &batch);
		for (int i = 0; i < node->naxes; i++)
			met[node->axes[i].kind][node->axes[i].mode] = true;
		free((void *) node);
		xt_batch_free(&batch);
		entries_destroy(entries);
	}

	/* Only a span has two sides to code in a leaf. */
	for (int kind = 0; kind <= XT_AXIS_DOUBLE; kind++)
		for (int mode = 0; mode <= XT_MODE_FULL; mode++)
			assert_int_equal(met[kind][mode],
							 kind == XT_AXIS_SPAN || mode != XT_MODE_FULL);
	disk_destroy(disk);
}

/* Each width of short payloads, in a leaf of the first format and in a dense one. */
static void
test_short_payloads(void **state)
{
	Disk *disk = disk_create(0, 1);
	int padded = 0;

	for (int bits = 1; bits <= 64; bits++)
	{
		Entries *entries = entries_create("ss", SPREAD_POINTS, PAYLOADS_SHORT);
		XtBatch batch = xt_batch_of_entries(&disk->platform, &entries->shape);

		entries->short_bits = bits;
		entries_make(entries, XT_LEAF_CAPACITY - bits, &batch);
		for (int dense = 0; dense <= 1; dense++)
		{
			const XtNode *node;

			entries->shape.dense_payloads = dense;
			node = (const XtNode *) encode(&batch, 0).data;
			assert_decodes(node, NULL, &batch);
			if (dense)
				assert_in_range(node->size - node->payload_offset, 1,
								node->count * bits / 8 + 9);
			else
				assert_true(node->last_bits == 0 && node->payload_spare_bits == 0);
			padded += node->last_bits > 0;
			free((void *) node);
		}
		xt_batch_free(&batch);
		entries_destroy(entries);
	}
	assert_true(padded > 32);
	disk_destroy(disk);
}

/* Children whose boxes each hold an entry, or two. */
static void
make_children(Entries *entries, size_t count, XtBatch *batch)
{
	int naxes = entries->shape.naxes;
	size_t reach = random_below(&entries->random, 2);
	int shift = (int) random_below(&entries->random, 64);

	entries_make(entries, count + 1, NULL);
	assert_ok(xt_batch_reserve(batch, count));
	xt_batch_set_count(batch, count);
	for (size_t i = 0; i < count; i++)
	{
		uint64_t *child = xt_batch_at(batch, i);

		for (int axis = 0; axis < naxes; axis++)
		{
			int kind = entries->shape.kind[axis];
			uint64_t a = entries_at(entries, i)[axis];
			uint64_t b = entries_at(entries, i + reach)[axis];

			*child++ = XT_MIN(xt_word_low(kind, a), xt_word_low(kind, b));
			*child++ = XT_MAX(xt_word_high(kind, a), xt_word_high(kind, b));
		}
		child[0] = random_next(&entries->random) >> shift;
		child[1] = (uint32_t) (random_next(&entries->random) >> shift);
	}
}

static void
test_directories_round_trip(void **state)
{
	static const size_t counts[] = {1, 40, XT_DIRECTORY_CAPACITY, XT_SUPERNODE_CAPACITY};
	Disk *disk = disk_create(0, 1);
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(60); round++)
	{
		Entries *entries = random_entries(&random);
		XtBatch batch = xt_batch_of_children(&disk->platform, &entries->shape);
		XtBatch decoded = batch;
		const XtNode *node;

		make_children(entries, counts[round % LENGTH_OF(counts)], &batch);
		node = (const XtNode *) encode(&batch, 1).data;
		assert_ok(xt_node_decode(node, NULL, &decoded));
		assert_int_equal(decoded.count, batch.count);
		assert_true(
			memcmp(decoded.records.data, batch.records.data, batch.records.size) == 0);
		free((void *) node);
		xt_batch_free(&batch);
		xt_batch_free(&decoded);
		entries_destroy(entries);
	}
	disk_destroy(disk);
}

/* A damaged node is refused, or can be read without passing its end. */
static void
test_check_bounds_reading(void **state)
{
	Disk *disk = disk_create(0, 1);
	uint64_t random = test_seed();
	int refused = 0;
	int rounds = test_rounds(40);

	for (int round = 0; round < rounds; round++)
	{
		Entries *entries = entries_create("ss|i", round % SPREADS,
										  round % 3 ? PAYLOADS_SHORT : PAYLOADS_RAGGED);
		XtBatch batch = xt_batch_of_entries(&disk->platform, &entries->shape);
		XtObject object;
		uint8_t *bytes;

		entries_make(entries, 1 + random_below(&random, 70), &batch);
		object = encode(&batch, 0);
		bytes = (uint8_t *) object.data;
		for (size_t i = 0; i < XT_MIN(object.size, 2000); i++)
		{
			uint8_t flip = 1 << random_below(&random, 8);

			bytes[i] ^= flip;
			xt_batch_clear(&batch);
			if (xt_node_check(&object) != XT_OK)
				refused++;
			else if (((XtNode *) bytes)->naxes == entries->shape.naxes)
				assert_ok(xt_node_decode((XtNode *) bytes, NULL, &batch));
			bytes[i] ^= flip;
		}
		object.size--;
		assert_int_equal(xt_node_check(&object), XT_CORRUPT);
		free(bytes);
		xt_batch_free(&batch);
		entries_destroy(entries);
	}
	assert_true(refused > 20 * rounds);
	disk_destroy(disk);
}

static uint16_t
random_code(uint64_t *random)
{
	uint16_t code = (uint16_t) random_next(random) >> random_below(random, 17);

	return random_one_in(random, 2) ? code : ~code;
}

static void
check_match(const XtKernels *kernels, const uint16_t *codes, uint64_t *random)
{
	XtCodeTest tests[COLUMNS];
	int ntests = (int) random_below(random, 4);
	uint32_t lanes = (uint32_t) random_next(random);
	uint32_t expected = lanes;

	for (int t = 0; t < ntests; t++)
	{
		int column = (int) random_below(random, COLUMNS);
		uint16_t a = random_code(random);
		uint16_t b = random_code(random);

		tests[t] = (XtCodeTest) {column * XT_COLUMN_BYTES, XT_MIN(a, b), abs(a - b)};
		for (int lane = 0; lane < XT_GROUP_SIZE; lane++)
		{
			uint16_t code = codes[column * XT_GROUP_SIZE + lane];

			if (code < XT_MIN(a, b) || code > XT_MAX(a, b))
				expected &= ~(1U << lane);
		}
	}
	assert_int_equal(kernels->match((const uint8_t *) codes, tests, ntests, lanes),
					 expected);
}

static void
check_rank(const XtKernels *kernels, const uint16_t *codes, uint64_t *random)
{
	const XtKernels *portable = xt_kernels_find(XT_SIMD_PORTABLE);
	XtMetric metric = random_below(random, XT_METRIC_FALLING + 1);
	int nterms = (int) random_below(random, COLUMNS);
	uint32_t lanes = (uint32_t) random_next(random);
	uint32_t least = XT_RANK_NONE;
	uint32_t expected[XT_GROUP_SIZE];
	uint32_t ranks[XT_GROUP_SIZE];
	XtTerm terms[COLUMNS];
	uint32_t returned;

	for (int t = 0; t < nterms; t++)
	{
		uint32_t shift = random_below(random, 15);
		float at = (float) random_code(random) - 30000;

		terms[t] = (XtTerm) {.low_offset = t * XT_COLUMN_BYTES,
							 .high_offset = (t + t % 2) * XT_COLUMN_BYTES,
							 .base = xt_float_coordinate(at / 7),
							 .range = (uint32_t) UINT16_MAX << shift,
							 .shift = shift,
							 .margin = (1U << shift) - 1,
							 .low = at,
							 .high = at + 1};
	}
	portable->rank((const uint8_t *) codes, terms, nterms, metric, 2, lanes, expected);
	returned =
		kernels->rank((const uint8_t *) codes, terms, nterms, metric, 2, lanes, ranks);
	for (uint32_t lane = 0; lane < XT_GROUP_SIZE; lane++)
	{
		assert_int_equal(ranks[lane], expected[lane]);
		assert_int_equal(ranks[lane] != XT_RANK_NONE, lanes >> lane & 1);
		least = XT_MIN(least, ranks[lane]);
	}
	assert_int_equal(returned, least);
	assert_int_equal(kernels->least_rank(ranks), least);
}

static void
check_kernels(XtSimd simd)
{
	const XtKernels *kernels = xt_kernels_find(simd);
	uint64_t random = test_seed();

	if (kernels == NULL)
	{
		skip();
		return;
	}
	for (int round = 0; round < test_rounds(3000); round++)
	{
		uint16_t codes[COLUMNS * XT_GROUP_SIZE];

		for (size_t i = 0; i < LENGTH_OF(codes); i++)
			codes[i] = random_code(&random);
		check_match(kernels, codes, &random);
		check_rank(kernels, codes, &random);
	}
}

static void
test_portable_kernels(void **state)
{
	assert_non_null(xt_kernels_find(XT_SIMD_AUTO));
	check_kernels(XT_SIMD_PORTABLE);
}

static void
test_avx2_kernels(void **state)
{
	check_kernels(XT_SIMD_AVX2);
}

static void
test_avx512_kernels(void **state)
{
	check_kernels(XT_SIMD_AVX512);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_coordinates_sort_as_values),
		cmocka_unit_test(test_leaves_round_trip),
		cmocka_unit_test(test_short_payloads),
		cmocka_unit_test(test_directories_round_trip),
		cmocka_unit_test(test_check_bounds_reading),
		cmocka_unit_test(test_portable_kernels),
		cmocka_unit_test(test_avx2_kernels),
		cmocka_unit_test(test_avx512_kernels),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
