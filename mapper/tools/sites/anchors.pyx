"""The verifier for sites. A band is a range of anchors, and a hit is a site's anchor, without length."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.intrinsics cimport load_word, reverse_bytes, store_word
from mapper.core.vector cimport Vector, append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at, fetch_around
from mapper.reference.windows cimport fetch_window
from mapper.search.compare cimport MASK_WIDTH
from mapper.search.origins cimport Circles
from mapper.search.query cimport Hit, Query
from mapper.search.verifier cimport Band, Verifier
from mapper.tools.sites.spelling cimport Spelling, Text, reach, spell


cdef enum:
    WORD = 8  # bytes


cdef inline const uint8_t* read_outward(
    AnchorVerifier verifier, int32_t contig, int64_t anchor, int64_t length
) except NULL nogil:
    cdef int64_t word, words = (length + WORD - 1) // WORD, whole = words * WORD
    cdef int64_t start = anchor if verifier.step > 0 else anchor + 1 - whole
    cdef const uint8_t* codes
    cdef uint8_t* turned
    if verifier.circles.has[contig]:
        codes = fetch_around(verifier.index, contig, start, start + whole, False, &verifier.window)
    else:
        codes = fetch_window(verifier.index, contig, start, start + whole, &verifier.window)
    if verifier.step > 0:
        return codes
    turned = <uint8_t*>reserve(&verifier.turned, whole + MASK_WIDTH)
    for word in range(words):
        store_word(turned + word * WORD, reverse_bytes(load_word(codes + (words - 1 - word) * WORD)))
    return turned


cdef inline int spell_codes(
    AnchorVerifier verifier, int32_t contig, int64_t anchor, const uint8_t* codes, Spelling* spelling
) except -1 nogil:
    """A site ends within its contig, or goes round a circle at most once."""
    cdef int64_t start = verifier.index.contig_starts[contig], stop = verifier.index.contig_starts[contig + 1]
    cdef int64_t room = stop - anchor if verifier.step > 0 else anchor + 1 - start
    if verifier.circles.has[contig]:
        room = stop - start
    cdef Text text = Text(codes, 1, min(room, <int64_t>reach(&verifier.pattern)))
    return spell(&verifier.pattern, &text, &verifier.matrix, spelling)


cdef inline int verify_in_contig(
    AnchorVerifier verifier, int32_t contig, int64_t first, int64_t last, Vector* hits
) except -1 nogil:
    cdef int64_t anchor, outermost = first if verifier.step > 0 else last
    cdef int64_t length = last - first + reach(&verifier.pattern)
    cdef const uint8_t* codes = read_outward(verifier, contig, outermost, length)
    cdef Spelling spelling
    for anchor in range(first, last + 1):
        if spell_codes(verifier, contig, anchor, codes + (anchor - outermost) * verifier.step, &spelling):
            (<Hit*>append(hits, sizeof(Hit)))[0] = Hit(anchor, 0, contig, 1, 0, spelling.errors, False)
    return 0


cdef class AnchorVerifier(Verifier):
    """Its owner sets `pattern` and `step`."""

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.circles = Circles(stored)

    def __dealloc__(self):
        release(&self.turned)
        release(&self.matrix)

    cdef int verify(self, const Query* query, Band band, Vector* hits) except -1 nogil:
        cdef int64_t first = max(band.first, 0), stop = min(band.last + 1, <int64_t>self.index.length), end
        cdef int32_t contig
        while first < stop:
            contig = contig_at(self.index, first)
            end = min(stop, <int64_t>self.index.contig_starts[contig + 1])
            verify_in_contig(self, contig, first, end - 1, hits)
            first = end
        return 0

    cdef int spell_at(self, int32_t contig, int64_t anchor, Spelling* spelling) except -1 nogil:
        cdef const uint8_t* codes = read_outward(self, contig, anchor, reach(&self.pattern))
        return spell_codes(self, contig, anchor, codes, spelling)
