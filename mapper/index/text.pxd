"""The true text. A stretch must lie within it, and a fetch may write up to 32 bytes past its end.

Codes are made so that a text's code matches a pattern's iff `text & ~pattern == 0`.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mapper.core.intrinsics cimport load_word, prefetch, usually
from mapper.core.vector cimport Vector, reserve
from mapper.index.bits cimport expand_pairs, low_bits
from mapper.index.view cimport Index, Run


cdef enum:
    AMBIGUOUS_CODE = 0x80
    CACHE_LINE = 64
    FETCH_OVERRUN = 32
    RUN_MAP_SHIFT = 14
    RUN_MAP_REACH = 56  # the bits that one load is sure to hold
    BASE_LETTERS = 0x54474341  # A, C, G and T, from the lowest byte
    BASE_CODES = 0x08040201


cdef inline uint8_t symbol_code(const Index* index, int symbol) noexcept nogil:
    return index.symbol_codes[symbol]


cdef inline uint64_t contig_at(const Index* index, uint64_t position) noexcept nogil:
    cdef uint64_t first = 0, count = index.contig_count, half
    while count > 1:
        half = count >> 1
        first += half & -<uint64_t>(index.contig_starts[first + half] <= position)
        count -= half
    return first


cdef inline void prefetch_text(const Index* index, int64_t start, int64_t length) noexcept nogil:
    """The stretch may reach beyond the text, as a prefetch of any address is harmless."""
    cdef int shift = 2 * index.packed_text
    cdef size_t first = <size_t>index.text + (start >> shift)
    cdef size_t last = first + (length >> shift) + sizeof(uint64_t)
    prefetch(<void*>first)
    prefetch(<void*>last)
    while not usually(last - first <= CACHE_LINE):
        first += CACHE_LINE
        prefetch(<void*>first)


cdef inline int base_at(const uint8_t* text, uint64_t position) noexcept nogil:
    """The symbol of a packed text, which may be a stand-in."""
    return text[position >> 2] >> 2 * (position & 3) & 3


cdef inline uint64_t bases_at(const uint8_t* text, uint64_t start) noexcept nogil:
    """32 bases of a packed text, stand-ins included, the first in the lowest two bits."""
    cdef const uint8_t* address = text + (start >> 2)
    cdef int shift = 2 * (start & 3)
    return load_word(address) >> shift | load_word(address + 1) << (8 - shift)


cdef inline void expand_bases(
    const uint8_t* text, uint64_t start, uint64_t length, uint32_t table, uint8_t* out
) noexcept nogil:
    cdef uint64_t done = 0
    while done < length:
        expand_pairs(text + (start >> 2) + done // 4, start & 3, table, out + done)
        done += 32


cdef inline bint is_clear_of_runs(const Index* index, uint64_t start, uint64_t length) noexcept nogil:
    """A quick test on a packed text. False only means that a run is near."""
    cdef uint64_t first = start >> RUN_MAP_SHIFT
    cdef uint64_t count = ((start + length) >> RUN_MAP_SHIFT) - first + 1
    cdef uint64_t near = load_word(index.run_map + (first >> 3)) >> (first & 7)
    return usually(count <= RUN_MAP_REACH and near & low_bits(count) == 0)


cdef inline const Run* first_run_after(const Index* index, uint64_t position) noexcept nogil:
    """The first run that ends after the position, or the end of the runs."""
    cdef uint64_t low = 0, high = index.run_count, middle
    while low < high:
        middle = (low + high) >> 1
        if index.runs[middle].start + index.runs[middle].length <= position:
            low = middle + 1
        else:
            high = middle
    return index.runs + low


cdef inline void overlay_runs(
    const Index* index, uint64_t start, uint64_t length, bint as_letters, uint8_t* out
) noexcept nogil:
    cdef const Run* run = first_run_after(index, start)
    cdef uint64_t first, end
    while run < index.runs + index.run_count and run.start < start + length:
        first = max(run.start, start)
        end = min(run.start + run.length, start + length)
        memset(out + (first - start), run.letter if as_letters else AMBIGUOUS_CODE, end - first)
        run += 1


cdef inline void fetch_sequence(
    const Index* index, uint64_t start, uint64_t length, char* out
) noexcept nogil:
    if not usually(index.packed_text):
        memcpy(out, index.text + start, length)
        return
    expand_bases(index.text, start, length, BASE_LETTERS, <uint8_t*>out)
    if not is_clear_of_runs(index, start, length):
        overlay_runs(index, start, length, True, <uint8_t*>out)


cdef inline void fetch_codes(
    const Index* index, uint64_t start, uint64_t length, uint8_t* out
) noexcept nogil:
    cdef uint64_t place
    if not usually(index.packed_text):
        for place in range(length):
            out[place] = index.letter_codes[index.text[start + place]]
        return
    expand_bases(index.text, start, length, BASE_CODES, out)
    if not is_clear_of_runs(index, start, length):
        overlay_runs(index, start, length, False, out)


cdef inline bint has_ambiguous(const Index* index, uint64_t start, uint64_t length) noexcept nogil:
    cdef const Run* run
    if is_clear_of_runs(index, start, length):
        return False
    run = first_run_after(index, start)
    return length > 0 and run < index.runs + index.run_count and run.start < start + length


cdef inline int64_t wrapped(int64_t offset, int64_t length) noexcept nogil:
    return offset if 0 <= offset < length else (offset % length + length) % length


cdef inline uint8_t* fetch_around(
    const Index* index, int64_t contig, int64_t start, int64_t stop, bint as_letters, Vector* buffer
) except NULL nogil:
    """Any range of a contig that is taken as a circle, and so goes on at its start."""
    cdef uint8_t* out = <uint8_t*>reserve(buffer, stop - start + FETCH_OVERRUN)
    cdef int64_t origin = index.contig_starts[contig], length = index.contig_starts[contig + 1] - origin
    cdef int64_t offset = wrapped(start - origin, length), done = 0, count
    while done < stop - start:
        count = min(stop - start - done, length - offset)
        if as_letters:
            fetch_sequence(index, origin + offset, count, <char*>out + done)
        else:
            fetch_codes(index, origin + offset, count, out + done)
        done += count
        offset = 0
    return out
