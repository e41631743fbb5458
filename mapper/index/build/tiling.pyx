"""Cut the text into the tiles of tiles.pxd, from right to left: each grows until it is unique.

Every stretch of STRETCH bases is cut by itself, so that many can take turns. What is left over at a
stretch's start joins the tile before it, which stays unique.
"""

from libc.stdint cimport uint8_t, uint64_t

from mapper.index.buffers cimport address_of
from mapper.index.cursor cimport Interval
from mapper.index.dictionary cimport ANY_SYMBOL, Dictionary, RankDictionary, prefetch_rank, rank_at
from mapper.index.text cimport base_at


cdef enum:
    STRETCH = 1 << 14  # part of the file format
    LANES = 32
    COMPLEMENT = 3  # a symbol's is this less the symbol

BASES_PER_CALL = STRETCH * LANES

cdef struct Tiler:
    const Dictionary* forward
    const Dictionary* reverse
    const uint8_t* text
    uint8_t* starts
    Interval all_rows

cdef struct Tile:
    Interval rows
    Interval opposite_rows  # of its complement in the reversed text, and so of its reverse complement


cdef inline Interval narrowed(const Dictionary* dictionary, Interval rows, int symbol) noexcept nogil:
    if rows.size == 0:
        return rows
    cdef uint64_t start = rank_at(dictionary, rows.start, symbol).row
    return Interval(start, rank_at(dictionary, rows.start + rows.size, symbol).row - start)


cdef inline void prefetch_tile(const Tiler* tiler, const Tile* tile) noexcept nogil:
    prefetch_rank(tiler.forward, tile.rows.start, ANY_SYMBOL)
    prefetch_rank(tiler.forward, tile.rows.start + tile.rows.size, ANY_SYMBOL)
    prefetch_rank(tiler.reverse, tile.opposite_rows.start, ANY_SYMBOL)
    prefetch_rank(tiler.reverse, tile.opposite_rows.start + tile.opposite_rows.size, ANY_SYMBOL)


cdef inline void grow_to(const Tiler* tiler, Tile* tile, uint64_t position) noexcept nogil:
    cdef int symbol = base_at(tiler.text, position)
    tile.rows = narrowed(tiler.forward, tile.rows, symbol)
    tile.opposite_rows = narrowed(tiler.reverse, tile.opposite_rows, COMPLEMENT - symbol)
    if tile.rows.size + tile.opposite_rows.size == 1:
        tiler.starts[position >> 3] |= 1 << (position & 7)
        tile[0] = Tile(tiler.all_rows, tiler.all_rows)


def store_tiles(
    section, header, text, RankDictionary forward not None, RankDictionary reverse not None, uint64_t start
):
    """Those of BASES_PER_CALL bases from `start`, which is a multiple of that. `text` is the packed one."""
    sizes = header.sizes()
    cdef uint64_t lane, offset, length = header.length
    cdef Tiler tiler = Tiler(
        &forward.view, &reverse.view, address_of(text, sizes["text"]), address_of(section, sizes["tiles"]),
        Interval(0, length + 1),
    )
    cdef Tile tiles[LANES]
    with nogil:
        for lane in range(LANES):
            tiles[lane] = Tile(tiler.all_rows, tiler.all_rows)
        for offset in range(1, STRETCH + 1):
            for lane in range(LANES):  # in one burst, for the reason that bursts.pxd gives
                prefetch_tile(&tiler, &tiles[lane])
            for lane in range(LANES):
                if start + (lane + 1) * STRETCH - offset < length:
                    grow_to(&tiler, &tiles[lane], start + (lane + 1) * STRETCH - offset)
