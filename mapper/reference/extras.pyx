"""Extra sequences: text that is searched like a contig, and whose hits are lifted back to the contigs.

An extra sequence is pieces of one contig in a row, and a junction is where two pieces meet. Each extra is
there for one junction, with enough text on either side for any hit that crosses it. So a circle's is its end
followed by its start, for as many turns as that takes; a splice junction's is the exons around it.
"""

from libc.stdint cimport int64_t, uint8_t

from mapper.core.vector cimport append, append_word, release, reserve, words_of
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport FETCH_OVERRUN, contig_at, fetch_sequence
from mapper.index.view cimport Index

from mapper.index.layout import CIRCULAR


cdef int add_piece(Extras self, const Index* index, int64_t start, int64_t stop) except -1:
    append_word(&self.piece_starts, self.letters.count)
    append_word(&self.piece_sources, start)
    reserve(&self.letters, self.letters.count + stop - start + FETCH_OVERRUN)
    fetch_sequence(index, start, stop - start, self.letters.data + self.letters.count)
    self.letters.count += stop - start
    return 0


cdef class Extras:
    def __cinit__(self, StoredIndex stored not None, sequences):
        """A sequence is its pieces before and after its junction, as (start, stop) in the joined contigs,
        and its `next_exon`.
        """
        cdef Extra* extra
        for before, after, next_exon in sequences:
            append_word(&self.starts, self.letters.count)
            extra = <Extra*>append(&self.items, sizeof(Extra))
            extra.contig, extra.next_exon = contig_at(&stored.view, before[0][0]), next_exon
            for start, stop in before:
                extra.previous_junction = self.letters.count
                add_piece(self, &stored.view, start, stop)
            extra.junction = self.letters.count
            for start, stop in after:
                add_piece(self, &stored.view, start, stop)
        append_word(&self.starts, self.letters.count)
        append_word(&self.piece_starts, self.letters.count)
        self.view = stored.view
        self.view.text, self.view.packed_text, self.view.circles = <uint8_t*>self.letters.data, False, NULL
        self.view.length = self.view.indexed_length = self.letters.count
        self.view.contig_starts, self.view.contig_count = words_of(&self.starts), self.items.count

    def __dealloc__(self):
        release(&self.letters)
        release(&self.items)
        release(&self.starts)
        release(&self.piece_starts)
        release(&self.piece_sources)


def around_origins(StoredIndex stored not None, int64_t flank, overlap=None):
    """Sequences of `flank` letters on either side of each origin; given `overlap`, at most that beyond one
    turn.
    """
    for contig, is_circle in enumerate(stored.marked(CIRCULAR)):
        if is_circle:
            start, length = stored.view.contig_starts[contig], stored.lengths[contig]
            turns, rest = divmod((flank if overlap is None else min(flank, length + overlap)) - 1, length)
            stop = start + length
            whole = [(start, stop)] * turns
            yield [(stop - rest - 1, stop), *whole], [*whole, (start, start + rest + 1)], 0
