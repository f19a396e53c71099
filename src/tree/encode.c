/*
 * encode.c
 *	  Packing records into a node; node.h has the format.
 */
#include <assert.h>

#include "tree/node.h"

/* Enough for the two widest fields of every axis, and the reference. */
#define MAX_REMAINDER_WORDS (2 * XT_MAX_AXES + 2)

/* Bits in the sketch that counts a leaf's heap pages; few collide at this size. */
#define SKETCH_BITS_LOG2 11

/* Where a record keeps the sides of an axis. */
typedef enum Sides
{
	SIDES_SPAN,
	SIDES_SINGLE,
	SIDES_PAIR
} Sides;

/* The remainders of one group, word by word, before they are cut to their size. */
typedef struct Remainders
{
	uint64_t words[MAX_REMAINDER_WORDS + 1][XT_GROUP_SIZE];
} Remainders;

static int
bit_width(uint64_t value)
{
	return value == 0 ? 0 : 64 - __builtin_clzll(value);
}

static Sides
sides_of(XtRecords records, int axis)
{
	if (records.children)
		return SIDES_PAIR;
	return records.shape->kind[axis] == XT_AXIS_SPAN ? SIDES_SPAN : SIDES_SINGLE;
}

XT_INLINE void
read_sides(Sides sides, const uint64_t *word, uint64_t *low, uint64_t *high)
{
	*low = sides == SIDES_SPAN ? *word >> 32 : *word;
	*high = sides == SIDES_SPAN ? (uint32_t) *word : word[sides == SIDES_PAIR];
}

XT_INLINE void
measure_sides(Sides sides, XtRecords records, int axis_number, XtNodeAxis *axis)
{
	const uint64_t *word = records.words + xt_records_key(records, axis_number);
	uint64_t base = UINT64_MAX;
	uint64_t top = 0;
	uint64_t extents = 0;
	uint64_t differences = 0;
	uint64_t first_low;
	uint64_t first_high;

	read_sides(sides, word, &first_low, &first_high);
	for (size_t i = 0; i < records.count; i++, word += records.stride)
	{
		uint64_t low;
		uint64_t high;

		read_sides(sides, word, &low, &high);
		base = XT_MIN(base, low);
		top = XT_MAX(top, high);
		extents |= high - low;
		differences |= (low ^ first_low) | (high ^ first_high);
	}
	*axis =
		(XtNodeAxis) {.base = base, .top = top, .kind = records.shape->kind[axis_number]};
	axis->shift = XT_MAX(bit_width(top - base) - XT_CODE_BITS, 0);
	if (differences == 0)
		axis->mode = XT_MODE_CONSTANT;
	else if (bit_width(extents) <= axis->shift + 1)
	{
		/* The boxes are so thin that codes of the high side would add little. */
		axis->mode = XT_MODE_THIN;
		axis->high_bits = bit_width(extents);
	}
	else
	{
		axis->mode = XT_MODE_FULL;
		axis->high_bits = axis->shift;
	}
}

/* Choose how each axis is coded, and return the bits that they take of a remainder. */
static int
plan_axes(XtNode *node, XtRecords records)
{
	int bits = 0;

	for (int i = 0; i < node->naxes; i++)
	{
		XtNodeAxis *axis = &node->axes[i];

		if (sides_of(records, i) == SIDES_SPAN)
			measure_sides(SIDES_SPAN, records, i, axis);
		else
			measure_sides(sides_of(records, i), records, i, axis);
		if (axis->mode == XT_MODE_CONSTANT)
			continue;
		axis->column = node->ncolumns;
		axis->bit = bits;
		node->ncolumns += axis->mode == XT_MODE_FULL ? 2 : 1;
		bits += axis->shift + axis->high_bits;
	}
	return bits;
}

static void
plan_refs(XtNode *node, XtRecords records)
{
	const uint64_t *word = records.words + xt_records_ref(records);
	uint64_t sketch[(1 << SKETCH_BITS_LOG2) / 64] = {0};
	uint64_t least = UINT32_MAX;
	uint64_t greatest = 0;
	uint64_t lows = 0;
	uint64_t histories = 0;
	int pages = 0;

	for (size_t i = 0; i < records.count; i++, word += records.stride)
	{
		uint64_t high = *word >> XT_REF_LOW_BITS;
		uint32_t hash = (uint32_t) high * 0x9E3779B1U >> (32 - SKETCH_BITS_LOG2);

		least = XT_MIN(least, high);
		greatest = XT_MAX(greatest, high);
		lows |= (uint16_t) *word;
		histories |= records.children ? word[1] : 0;
		pages += !(sketch[hash / 64] >> (hash % 64) & 1);
		sketch[hash / 64] |= UINT64_C(1) << (hash % 64);
	}
	node->ref_base = least;
	node->ref_high_bits = bit_width(greatest - least);
	node->ref_low_bits = bit_width(lows);
	node->last_bits = bit_width(histories);
	node->heap_pages = records.children ? 0 : pages;
}

/* A payload of at most 8 bytes, as a number. */
static inline uint64_t
payload_number(const XtBatch *batch, const uint64_t *entry)
{
	XtPayload payload = xt_batch_payload(batch, entry);
	uint64_t number = 0;

	assert(payload.size <= sizeof(number));
	if (payload.size == sizeof(number))
		memcpy(&number, payload.data, sizeof(number));
	else
		for (uint32_t i = 0; i < payload.size; i++)
			number |= (uint64_t) payload.data[i] << 8 * i;
	return number;
}

/* Leave out the upper bits that no short payload uses, if the leaf gets smaller by it. */
static void
plan_spare_bits(XtNode *node, const XtBatch *batch, XtRecords records)
{
	size_t whole_bytes = xt_node_payload_bytes(node);
	uint64_t used = 1;

	for (size_t i = 0; i < records.count; i++)
		used |= payload_number(batch, xt_record_at(records, i));
	node->payload_spare_bits = node->payload_size * 8 - bit_width(used);
	if (xt_node_payload_bytes(node) >= whole_bytes)
		node->payload_spare_bits = 0;
}

/* Choose how payloads are laid out, and return the bytes that they take. */
static size_t
plan_payloads(XtNode *node, const XtBatch *batch, XtRecords records)
{
	size_t total = 0;
	uint32_t least = UINT32_MAX;
	uint32_t most = 0;
	bool external = false;
	size_t ragged_bytes;

	if (records.children || !records.shape->has_payload)
		return 0;
	for (size_t i = 0; i < records.count; i++)
	{
		XtPayload payload = xt_batch_payload(batch, xt_record_at(records, i));

		least = XT_MIN(least, payload.size);
		most = XT_MAX(most, payload.size);
		external |= payload.external;
		total += payload.size;
		__builtin_prefetch(payload.data);
	}

	/* Padding also takes a field, which is about a byte of each remainder at most. */
	ragged_bytes = total + records.count * sizeof(uint32_t);
	if (external || (least < most && !records.shape->dense_payloads) ||
		records.count * (most + 1) > ragged_bytes)
	{
		node->flags |= XT_NODE_RAGGED;
		return ragged_bytes;
	}
	node->payload_size = most;
	node->last_bits = bit_width(most - least);
	if (records.shape->dense_payloads && most > 0 && most <= sizeof(uint64_t))
		plan_spare_bits(node, batch, records);
	return xt_node_payload_bytes(node);
}

/* Add to every remainder a field whose values fit its width. */
static inline void
put_fields(Remainders *remainders, int bit, int width, const uint64_t *restrict values)
{
	uint64_t *restrict word = remainders->words[bit / 64];
	uint64_t *restrict next = remainders->words[bit / 64 + 1];

	if (width == 0)
		return;
	for (int i = 0; i < XT_GROUP_SIZE; i++)
		word[i] |= values[i] << (bit % 64);
	if (bit % 64 + width > 64)
		for (int i = 0; i < XT_GROUP_SIZE; i++)
			next[i] |= values[i] >> (64 - bit % 64);
}

XT_INLINE void
write_sides(Sides sides, XtNode *node, int axis_number, int group, XtRecords members,
			Remainders *remainders)
{
	const XtNodeAxis axis = node->axes[axis_number];
	const uint64_t *word = members.words + xt_records_key(members, axis_number);
	uint16_t *codes =
		(uint16_t *) xt_node_group(node, group) + axis.column * XT_GROUP_SIZE;
	uint8_t *boxes = (uint8_t *) node + xt_node_boxes_offset(node) +
					 (size_t) 2 * axis_number * xt_node_box_stride(node);
	uint64_t below_code = (UINT64_C(1) << axis.shift) - 1;
	uint64_t first[XT_GROUP_SIZE] = {0};
	uint64_t second[XT_GROUP_SIZE] = {0};
	uint64_t least = UINT64_MAX;
	uint64_t greatest = 0;

	for (size_t i = 0; i < members.count; i++, word += members.stride)
	{
		uint64_t low;
		uint64_t high;

		read_sides(sides, word, &low, &high);
		low -= axis.base;
		high -= axis.base;
		least = XT_MIN(least, low);
		greatest = XT_MAX(greatest, high);
		codes[i] = low >> axis.shift;
		first[i] = low & below_code;
		if (axis.mode == XT_MODE_FULL)
		{
			codes[XT_GROUP_SIZE + i] = high >> axis.shift;
			second[i] = high & below_code;
		}
		else
			second[i] = high - low;
	}
	((uint16_t *) boxes)[group] = least >> axis.shift;
	((uint16_t *) (boxes + xt_node_box_stride(node)))[group] = greatest >> axis.shift;
	put_fields(remainders, axis.bit, axis.shift, first);
	put_fields(remainders, axis.bit + axis.shift, axis.high_bits, second);
}

static void
write_refs(const XtNode *node, const XtBatch *batch, XtRecords members,
		   Remainders *remainders)
{
	const uint64_t *word = members.words + xt_records_ref(members);
	uint64_t highs[XT_GROUP_SIZE] = {0};
	uint64_t lows[XT_GROUP_SIZE] = {0};
	int low_bit = node->ref_bit + node->ref_high_bits;

	for (size_t i = 0; i < members.count; i++)
	{
		highs[i] = (word[i * members.stride] >> XT_REF_LOW_BITS) - node->ref_base;
		lows[i] = (uint16_t) word[i * members.stride];
	}
	put_fields(remainders, node->ref_bit, node->ref_high_bits, highs);
	put_fields(remainders, low_bit, node->ref_low_bits, lows);
	if (node->last_bits == 0)
		return;
	for (size_t i = 0; i < members.count; i++)
		lows[i] = members.children
					  ? word[i * members.stride + 1]
					  : node->payload_size -
							xt_batch_payload(batch, xt_record_at(members, i)).size;
	put_fields(remainders, low_bit + node->ref_low_bits, node->last_bits, lows);
}

static void
write_group(XtNode *node, const XtBatch *batch, int group, XtRecords members)
{
	int remainder_words = (node->remainder_size + 7) / 8;
	uint8_t *remainder =
		(uint8_t *) xt_group_item(node, xt_node_group(node, group), 0).remainder;
	Remainders remainders;

	assert(members.count <= XT_GROUP_SIZE && remainder_words <= MAX_REMAINDER_WORDS);
	memset(remainders.words, 0, remainder_words * sizeof(remainders.words[0]));
	for (int i = 0; i < node->naxes; i++)
	{
		if (node->axes[i].mode == XT_MODE_CONSTANT)
			continue;
		if (sides_of(members, i) == SIDES_SPAN)
			write_sides(SIDES_SPAN, node, i, group, members, &remainders);
		else
			write_sides(sides_of(members, i), node, i, group, members, &remainders);
	}
	write_refs(node, batch, members, &remainders);

	/* Whole words are copied.  The excess is zeros, which the next write covers. */
	for (size_t i = 0; i < members.count; i++, remainder += node->remainder_size)
		for (int w = 0; w < remainder_words; w++)
			memcpy(remainder + w * sizeof(uint64_t), &remainders.words[w][i],
				   sizeof(uint64_t));
}

static void
write_payload_bits(XtNode *node, const XtBatch *batch, XtRecords records)
{
	unsigned bits = node->payload_size * 8 - node->payload_spare_bits;
	uint8_t *next = (uint8_t *) node + node->payload_offset;
	uint64_t word = 0;
	unsigned used = 0;

	for (size_t i = 0; i < records.count; i++)
	{
		uint64_t number = payload_number(batch, xt_record_at(records, i));

		word |= number << used;
		used += bits;
		if (used < 64)
			continue;
		memcpy(next, &word, sizeof(word));
		next += sizeof(word);
		used -= 64;
		word = number >> (bits - used);
	}
	memcpy(next, &word, sizeof(word));
}

static void
write_payloads(XtNode *node, const XtBatch *batch, XtRecords records)
{
	bool ragged = node->flags & XT_NODE_RAGGED;
	uint32_t *ends = (uint32_t *) ((uint8_t *) node + node->payload_offset);
	uint8_t *bytes = (uint8_t *) (ragged ? ends + records.count : ends);
	uint32_t end = 0;

	for (size_t i = 0; i < records.count; i++)
	{
		XtPayload payload = xt_batch_payload(batch, xt_record_at(records, i));

		if (payload.size > 0)
			memcpy(bytes + end, payload.data, payload.size);
		end += ragged ? payload.size : node->payload_size;
		if (ragged)
			ends[i] = end | (payload.external ? XT_PAYLOAD_EXTERNAL : 0);
	}
}

XtStatus
xt_node_encode(XtPlatform *platform, const XtBatch *batch, XtRecords records, int level,
			   int flags, XtBytes *out)
{
	size_t head_size = sizeof(XtNode) + records.shape->naxes * sizeof(XtNodeAxis);
	size_t payload_bytes;
	XtNode *node;

	assert(records.children == (level > 0) && level < XT_MAX_HEIGHT);
	assert(records.count > 0);
	assert(records.count <= (level == 0 ? XT_LEAF_CAPACITY : XT_SUPERNODE_CAPACITY));
	out->size = 0;
	XT_TRY(xt_bytes_reserve(platform, out, head_size));
	out->size = head_size;
	node = (XtNode *) out->data;
	*node = (XtNode) {.count = records.count,
					  .level = level,
					  .flags = flags,
					  .naxes = records.shape->naxes};
	node->ref_bit = plan_axes(node, records);
	plan_refs(node, records);
	payload_bytes = plan_payloads(node, batch, records);
	node->remainder_size =
		(node->ref_bit + node->ref_high_bits + node->ref_low_bits + node->last_bits + 7) /
		8;
	node->payload_offset = xt_node_remainders_end(node);
	node->size = node->payload_offset + payload_bytes;

	XT_TRY(xt_bytes_reserve(platform, out, node->size - head_size));
	node = (XtNode *) out->data;
	out->size = node->size;
	memset(xt_bytes_at(out, head_size), 0, node->size - head_size);
	for (int group = 0; group < xt_node_groups(node); group++)
	{
		size_t first = (size_t) group * XT_GROUP_SIZE;

		write_group(node, batch, group,
					xt_records_slice(records, first,
									 XT_MIN(records.count - first, XT_GROUP_SIZE)));
	}
	if (node->payload_spare_bits > 0)
		write_payload_bits(node, batch, records);
	else if (payload_bytes > 0)
		write_payloads(node, batch, records);
	return XT_OK;
}
