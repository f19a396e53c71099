/*
 * node.h
 *	  The format of a node, and reading it in place.
 *
 * Leaves and directory nodes have one format; an item is an entry of the one or
 * a child of the other.  A coordinate is kept without loss as its offset from
 * the node's least one.  The top 16 bits of that offset are its code, which the
 * kernels compare 32 at a time.  The bits below, its rest, go into the item's
 * remainder, which is read only for the items that pass.
 *
 *	XtNode			32 bytes
 *	XtNodeAxis		24 bytes for each axis
 *	group boxes		for each axis, the least low code of each group and then the
 *					greatest high code; each array padded to 8 codes
 *	groups			from the next multiple of 32 bytes; each is ncolumns arrays
 *					of 32 codes, and then a remainder for each of its items
 *	payloads		at payload_offset: count of payload_size bytes each, less the
 *					spare bits; or, with XT_NODE_RAGGED, count uint32 ends and then
 *					the bytes.  An end's top bit marks the XtNodeId of a value object.
 *
 * A remainder is remainder_size bytes of bit fields, lowest bit first: for each
 * axis the rest of the low side, and then the rest of the high side or the
 * extent; the two parts of the reference; and a child's split history, or how
 * many of an entry's payload_size bytes are padding.  All is little-endian.
 */
#ifndef XT_NODE_H
#define XT_NODE_H

#include <assert.h>

#include "storage/store.h"
#include "tree/batch.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "nodes are read in place, and are little-endian"
#endif

/* One AVX-512 register, and one cache line, of codes. */
#define XT_GROUP_SIZE 32
#define XT_COLUMN_BYTES (XT_GROUP_SIZE * sizeof(uint16_t))
#define XT_CODE_BITS 16

/* The store keeps a tombstone bit for each entry of a leaf. */
#define XT_LEAF_CAPACITY XT_TOMBSTONE_BITS

/* Three levels of these cover fifty million entries. */
#define XT_DIRECTORY_CAPACITY 512

/* A supernode is split beyond this, however badly, to bound the cost of a copy. */
#define XT_SUPERNODE_CAPACITY (8 * XT_DIRECTORY_CAPACITY)

/* Far higher than any tree grows; the limit bounds recursion on a damaged tree. */
#define XT_MAX_HEIGHT 24

/* A longer payload goes into a value object, so that leaves stay small. */
#define XT_INLINE_PAYLOAD_SIZE 256

#define XT_NODE_RAGGED 0x01 /* payloads differ much in size, or some are external */
#define XT_NODE_GROWN 0x02  /* a supernode made by merges; repacking may undo it */

#define XT_PAYLOAD_EXTERNAL 0x80000000U

typedef enum XtAxisMode
{
	XT_MODE_CONSTANT, /* every entry reaches from base to top; no codes */
	XT_MODE_THIN,     /* codes of the low side; the remainder has the extent */
	XT_MODE_FULL      /* codes of both sides */
} XtAxisMode;

typedef struct XtNodeAxis
{
	uint64_t base;     /* the least low side */
	uint64_t top;      /* the greatest high side */
	uint16_t column;   /* of the low side's codes; the high side's follow */
	uint16_t bit;      /* where the axis's fields start in a remainder */
	uint8_t kind;      /* XtAxisKind */
	uint8_t mode;      /* XtAxisMode */
	uint8_t shift;     /* bits of an offset below its code */
	uint8_t high_bits; /* width of the high side's rest, or of the extent */
} XtNodeAxis;

typedef struct XtNode
{
	uint32_t size;
	uint16_t count;
	uint8_t level; /* 0 for a leaf */
	uint8_t flags;
	uint8_t naxes;
	uint8_t ref_high_bits; /* of the reference's upper part, less ref_base */
	uint8_t ref_low_bits;  /* of the reference's lower XT_REF_LOW_BITS */
	uint8_t last_bits;     /* of the split history, or of the payload's padding */
	uint16_t ncolumns;
	uint16_t remainder_size;
	uint32_t ref_base;
	uint16_t ref_bit;      /* where the reference starts in a remainder */
	uint16_t payload_size; /* of each with its padding, unless ragged */
	uint32_t payload_offset;
	uint16_t heap_pages;        /* about how many a leaf refers to */
	uint8_t payload_spare_bits; /* left out at the end of each payload; they are zeros */
	uint8_t reserved;
	XtNodeAxis axes[];
} XtNode;

_Static_assert(sizeof(XtNode) == 32 && sizeof(XtNodeAxis) == 24, "the format is fixed");

static inline int
xt_node_groups(const XtNode *node)
{
	return (node->count + XT_GROUP_SIZE - 1) / XT_GROUP_SIZE;
}

/* Bytes in one array of the group boxes. */
static inline uint32_t
xt_node_box_stride(const XtNode *node)
{
	return (uint32_t) ((xt_node_groups(node) + 7) & ~7) * sizeof(uint16_t);
}

static inline size_t
xt_node_boxes_offset(const XtNode *node)
{
	return sizeof(XtNode) + node->naxes * sizeof(XtNodeAxis);
}

static inline size_t
xt_node_group_bytes(const XtNode *node)
{
	return node->ncolumns * XT_COLUMN_BYTES +
		   (size_t) node->remainder_size * XT_GROUP_SIZE;
}

static inline size_t
xt_node_group_offset(const XtNode *node, int group)
{
	size_t boxes_end =
		xt_node_boxes_offset(node) + (size_t) 2 * node->naxes * xt_node_box_stride(node);

	return ((boxes_end + 31) & ~(size_t) 31) + group * xt_node_group_bytes(node);
}

/*
 * Where the remainders end, padded for loads that overrun: a field is read as 8
 * bytes, and a kernel reads a whole column even of a short array of group boxes.
 */
static inline size_t
xt_node_remainders_end(const XtNode *node)
{
	int last = xt_node_groups(node) - 1;
	size_t end = xt_node_group_offset(node, last) + node->ncolumns * XT_COLUMN_BYTES +
				 (size_t) (node->count - last * XT_GROUP_SIZE) * node->remainder_size + 8;

	return (XT_MAX(end, xt_node_group_offset(node, 0) + XT_COLUMN_BYTES) + 3) &
		   ~(size_t) 3;
}

/* The mask of the lanes in use, in the vector that starts at first of count things. */
static inline uint32_t
xt_lanes(int count, int first)
{
	assert(first >= 0 && first < count);
	return count - first >= XT_GROUP_SIZE ? UINT32_MAX : (1U << (count - first)) - 1;
}

/* An entry or a child, as it lies encoded in a node. */
typedef struct XtItem
{
	const uint16_t *codes; /* its code in column 0 */
	const uint8_t *remainder;
} XtItem;

static inline XtItem
xt_group_item(const XtNode *node, const uint8_t *group, int lane)
{
	return (XtItem) {(const uint16_t *) group + lane,
					 group + node->ncolumns * XT_COLUMN_BYTES +
						 (size_t) lane * node->remainder_size};
}

static inline const uint8_t *
xt_node_group(const XtNode *node, int group)
{
	assert(group >= 0 && group < xt_node_groups(node));
	return (const uint8_t *) node + xt_node_group_offset(node, group);
}

static inline XtItem
xt_node_item(const XtNode *node, int position)
{
	assert(position >= 0 && position < node->count);
	return xt_group_item(node, xt_node_group(node, position / XT_GROUP_SIZE),
						 position % XT_GROUP_SIZE);
}

/* No field is wider than this, so one unaligned load reads it. */
#define XT_MAX_FIELD_BITS 57

static inline uint64_t
xt_bit_field(const uint8_t *remainder, unsigned bit, unsigned width)
{
	uint64_t word;

	assert(width <= XT_MAX_FIELD_BITS);
	memcpy(&word, remainder + bit / 8, sizeof(word));
	return (word >> (bit % 8)) & ((UINT64_C(1) << width) - 1);
}

/* An item's exact low and high coordinate on one axis. */
static inline void
xt_item_sides(const XtNodeAxis *axis, XtItem item, uint64_t *low, uint64_t *high)
{
	const uint16_t *codes = item.codes + (size_t) axis->column * XT_GROUP_SIZE;
	uint64_t second;

	if (axis->mode == XT_MODE_CONSTANT)
	{
		*low = axis->base;
		*high = axis->top;
		return;
	}
	*low = axis->base + ((uint64_t) codes[0] << axis->shift) +
		   xt_bit_field(item.remainder, axis->bit, axis->shift);
	second = xt_bit_field(item.remainder, axis->bit + axis->shift, axis->high_bits);
	if (axis->mode == XT_MODE_THIN)
		*high = *low + second;
	else
		*high = axis->base + ((uint64_t) codes[XT_GROUP_SIZE] << axis->shift) + second;
}

/* An entry's reference, or a child's XtNodeId. */
static inline uint64_t
xt_item_ref(const XtNode *node, XtItem item)
{
	uint64_t high = xt_bit_field(item.remainder, node->ref_bit, node->ref_high_bits);

	return (node->ref_base + high) << XT_REF_LOW_BITS |
		   xt_bit_field(item.remainder, node->ref_bit + node->ref_high_bits,
						node->ref_low_bits);
}

/* A child's split history, or the number of bytes that pad an entry's payload. */
static inline uint32_t
xt_item_last_field(const XtNode *node, XtItem item)
{
	return (uint32_t) xt_bit_field(
		item.remainder, node->ref_bit + node->ref_high_bits + node->ref_low_bits,
		node->last_bits);
}

/* Fill words with a leaf's entry: its axes and its reference. */
static inline void
xt_item_entry(const XtNode *node, XtItem item, uint64_t *words)
{
	for (int i = 0; i < node->naxes; i++)
	{
		uint64_t low;
		uint64_t high;

		xt_item_sides(&node->axes[i], item, &low, &high);
		words[i] = xt_sides_word(node->axes[i].kind, low, high);
	}
	words[node->naxes] = xt_item_ref(node, item);
}

/* The byte in which an entry's payload starts, in a leaf that is not ragged. */
static inline const uint8_t *
xt_node_payload_place(const XtNode *node, int position)
{
	size_t bits = (size_t) node->payload_size * 8 - node->payload_spare_bits;

	return (const uint8_t *) node + node->payload_offset + position * bits / 8;
}

/* The bytes that all payloads take in such a leaf, padded for loads that overrun. */
static inline size_t
xt_node_payload_bytes(const XtNode *node)
{
	size_t bits = (size_t) node->payload_size * 8 - node->payload_spare_bits;

	return node->count * bits / 8 +
		   (node->payload_spare_bits > 0 ? 1 + sizeof(uint64_t) : 0);
}

XT_INLINE XtPayload
xt_node_fixed_payload(const XtNode *node, int position, uint64_t *room)
{
	XtPayload payload = {xt_node_payload_place(node, position), node->payload_size,
						 false};

	if (node->payload_spare_bits > 0)
	{
		unsigned bits = (payload.size * 8 - node->payload_spare_bits) % 64;
		unsigned shift = position * bits % 8;
		uint64_t word;

		memcpy(&word, payload.data, sizeof(word));
		word = word >> shift | (uint64_t) payload.data[sizeof(word)] << 1 << (63 - shift);
		*room = word & ((UINT64_C(1) << bits) - 1);
		payload.data = (const uint8_t *) room;
	}
	if (node->last_bits > 0)
	{
		uint32_t padding = xt_item_last_field(node, xt_node_item(node, position));

		payload.size -= XT_MIN(padding, payload.size);
	}
	return payload;
}

/* The payload of a leaf's entry, in the node or in room.  It may be external. */
XT_INLINE XtPayload
xt_node_payload(const XtNode *node, int position, uint64_t *room)
{
	const uint32_t *ends =
		(const uint32_t *) ((const uint8_t *) node + node->payload_offset);
	uint32_t start;

	assert(position >= 0 && position < node->count);
	if (!(node->flags & XT_NODE_RAGGED))
		return xt_node_fixed_payload(node, position, room);
	start = position > 0 ? ends[position - 1] & ~XT_PAYLOAD_EXTERNAL : 0;

	/* The mask keeps the size small even if the end lies on a page that shows zeros. */
	return (XtPayload) {(const uint8_t *) (ends + node->count) + start,
						(ends[position] - start) & XT_MAX_PAYLOAD_SIZE,
						(ends[position] & XT_PAYLOAD_EXTERNAL) != 0};
}

/* The id of the value object that an external payload names. */
static inline XtNodeId
xt_payload_id(const XtPayload *payload)
{
	XtNodeId id;

	memcpy(&id, payload->data, sizeof(id));
	return id;
}

static inline bool
xt_is_dead(const XtTombstones *tombstones, int position)
{
	assert(position >= 0 && position < XT_TOMBSTONE_BITS);
	return tombstones != NULL &&
		   (tombstones->words[position / 32] >> (position % 32) & 1);
}

/* How many tombstone bits are set; 0 for NULL. */
extern int xt_count_dead(const XtTombstones *tombstones);

/*
 * XT_CORRUPT unless an object can be read without passing its end.  This is the
 * tree's XtStoreOptions.check_object.
 */
extern XtStatus xt_node_check(const XtObject *object);

/* Decode some entries of a leaf, as xt_tree_read_entries() describes. */
extern void xt_node_read_entries(const XtNode *node, const uint8_t *positions, int count,
								 uint64_t *words, XtPayload *payloads);

/* Add a leaf's live entries, or a directory node's children, to a batch. */
extern XtStatus xt_node_decode(const XtNode *node, const XtTombstones *tombstones,
							   XtBatch *batch);

/* Fill a child record for a node, with no split history. */
extern void xt_node_as_child(const XtNode *node, XtNodeId id, uint64_t *child);

/*
 * Replace the contents of out with a node of these records, in their order: each 32
 * make a group.  batch has their payloads, and may be NULL for children.
 */
extern XtStatus xt_node_encode(XtPlatform *platform, const XtBatch *batch,
							   XtRecords records, int level, int flags, XtBytes *out);

#endif
