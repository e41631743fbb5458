"""The two trees of a bigWig file: from a name to its contig, and from a region to its blocks."""

import struct
from collections.abc import Callable, Sequence

CONTIG_TREE = struct.Struct("<IIIIQ8x")  # magic, items in a node, bytes in a key and in a value, contigs
CONTIG_MAGIC = 0x78CA8C91
CONTIG = struct.Struct("<II")  # its number and length
BLOCK_TREE = struct.Struct(
    "<IIQ16sQI4x"
)  # magic, items in a node, blocks, their extent, their end, their records
BLOCK_MAGIC = 0x2468ACE0
EXTENT = struct.Struct("<IIII")  # the contig and the position at which a block starts, and at which it ends
PLACE = struct.Struct("<Q")
NODE = struct.Struct("<?xH")  # whether it is a leaf, and its items
NODE_ITEMS = 256

Item = tuple[bytes, bytes]  # a key and its value


def contig_tree(names: Sequence[str], lengths: Sequence[int], place: int) -> bytes:
    """`place` is where the tree will be in the file."""
    keys = [name.encode() for name in names]
    width = max(map(len, keys))
    items = sorted(
        (key.ljust(width, b"\0"), CONTIG.pack(number, length))
        for number, (key, length) in enumerate(zip(keys, lengths, strict=True))
    )
    per_node = min(len(items), NODE_ITEMS)
    header = CONTIG_TREE.pack(CONTIG_MAGIC, per_node, width, CONTIG.size, len(items))
    return header + _nodes(items, per_node, lambda node: node[0][0], place + len(header))


def block_item(extent: Sequence[int], place: int, size: int) -> Item:
    return EXTENT.pack(*extent), PLACE.pack(place) + PLACE.pack(size)


def block_tree(items: Sequence[Item], place: int, records_per_block: int) -> bytes:
    """The blocks are in order, do not overlap, and end at `place`."""
    whole = _extent_of(items) if items else bytes(EXTENT.size)
    header = BLOCK_TREE.pack(BLOCK_MAGIC, NODE_ITEMS, len(items), whole, place, records_per_block)
    return header + _nodes(items, NODE_ITEMS, _extent_of, place + len(header))


def _extent_of(node: Sequence[Item]) -> bytes:
    half = EXTENT.size // 2
    return node[0][0][:half] + node[-1][0][half:]


def _nodes(
    items: Sequence[Item], per_node: int, key_of: Callable[[Sequence[Item]], bytes], place: int
) -> bytes:
    """The root comes first and the leaves last, but a level can only be made from the one below it."""
    if not items:
        return _node([], True)
    counts = [-(-len(items) // per_node)]  # of the nodes of each level
    while counts[-1] > 1:
        counts.append(-(-counts[-1] // per_node))
    inner_size = NODE.size + per_node * (len(items[0][0]) + PLACE.size)
    levels: list[bytes] = []
    for height in range(len(counts)):
        start = place + sum(counts[height + 1 :]) * inner_size
        nodes = [items[first : first + per_node] for first in range(0, len(items), per_node)]
        size = NODE.size + per_node * sum(map(len, items[0]))
        levels.append(b"".join(_node(node, height == 0).ljust(size, b"\0") for node in nodes))
        items = [(key_of(node), PLACE.pack(start + number * size)) for number, node in enumerate(nodes)]
    return b"".join(reversed(levels))


def _node(items: Sequence[Item], is_leaf: bool) -> bytes:
    return NODE.pack(is_leaf, len(items)) + b"".join(key + value for key, value in items)
