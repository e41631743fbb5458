"""The verifier for sites. A band is a range of tips, and a hit is a site's tip, without length."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.intrinsics cimport load_word, reverse_bytes, store_word
from mapper.core.vector cimport Vector, release, reserve
from mapper.index.text cimport contig_at
from mapper.reference.windows cimport circle_length, fetch_unrolled
from mapper.search.compare cimport MASK_WIDTH
from mapper.search.query cimport Hit, Query, add_hit
from mapper.search.verifier cimport Band, Verifier
from mapper.tools.sites.alignment cimport SiteAlignment, Text, align_site, reach


cdef enum:
    WORD = 8  # bytes


cdef inline const uint8_t* read_outward(
    TipVerifier verifier, int32_t contig, int64_t tip, int64_t length
) except NULL nogil:
    cdef int64_t word, words = (length + WORD - 1) // WORD, whole = words * WORD
    cdef int64_t start = tip if verifier.step > 0 else tip + 1 - whole
    cdef const uint8_t* codes = fetch_unrolled(verifier.index, contig, start, start + whole, &verifier.window)
    if verifier.step > 0:
        return codes
    cdef uint8_t* turned = <uint8_t*>reserve(&verifier.turned, whole + MASK_WIDTH)
    for word in range(words):
        store_word(turned + word * WORD, reverse_bytes(load_word(codes + (words - 1 - word) * WORD)))
    return turned


cdef inline int align_codes(
    TipVerifier verifier, int32_t contig, int64_t tip, const uint8_t* codes, SiteAlignment* alignment
) except -1 nogil:
    """A site ends within its contig, or goes round a circle at most once."""
    cdef int64_t start = verifier.index.contig_starts[contig], stop = verifier.index.contig_starts[contig + 1]
    cdef int64_t room = stop - tip if verifier.step > 0 else tip + 1 - start
    room = circle_length(verifier.index, contig) or room
    cdef Text text = Text(codes, 1, min(room, <int64_t>reach(&verifier.pattern)))
    return align_site(&verifier.pattern, &text, &verifier.matrix, alignment)


cdef inline int verify_in_contig(
    TipVerifier verifier, int32_t contig, int64_t first, int64_t last, Vector* hits
) except -1 nogil:
    cdef int64_t tip, outermost = first if verifier.step > 0 else last
    cdef int64_t length = last - first + reach(&verifier.pattern)
    cdef const uint8_t* codes = read_outward(verifier, contig, outermost, length)
    cdef SiteAlignment alignment
    for tip in range(first, last + 1):
        if align_codes(verifier, contig, tip, codes + (tip - outermost) * verifier.step, &alignment):
            add_hit(hits, Hit(tip, 0, contig, 1, 0, alignment.errors, False, 0))
    return 0


cdef class TipVerifier(Verifier):
    """Its owner sets `pattern` and `step`."""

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

    cdef int align_at(self, int32_t contig, int64_t tip, SiteAlignment* alignment) except -1 nogil:
        cdef const uint8_t* codes = read_outward(self, contig, tip, reach(&self.pattern))
        return align_codes(self, contig, tip, codes, alignment)
