"""Extra sequences: text that is searched like a contig, and whose hits are lifted back to the contigs.

An extra sequence is pieces of one contig in a row, and a junction is where two pieces meet. Each extra is
there for one junction, with enough text on either side for any hit that crosses it. So a circle's is its end
followed by its start, for as many turns as that takes.
"""

from libc.stdint cimport int64_t

from mapper.core.vector cimport append, append_word, release, words_of
from mapper.index.stored cimport StoredIndex

from mapper.index.layout import CIRCULAR


cdef class Extras:
    def __cinit__(self, StoredIndex stored not None, sequences):
        """A sequence is its contig, and the (start, stop) of its pieces before and after its junction."""
        cdef bytearray text = bytearray()
        cdef Extra* extra
        for contig, before, after in sequences:
            append_word(&self.starts, len(text))
            extra = <Extra*>append(&self.items, sizeof(Extra))
            extra.contig = contig
            extra.junction = len(text)
            for start, stop in before:
                extra.previous_junction, extra.junction = extra.junction, extra.junction + stop - start
            for start, stop in before + after:
                append_word(&self.piece_starts, len(text))
                append_word(&self.piece_sources, stored.view.contig_starts[extra.contig] + start)
                text += stored.sequence(contig, start, stop)
        append_word(&self.starts, len(text))
        append_word(&self.piece_starts, len(text))
        self.letters = bytes(text)
        self.view = stored.view
        self.view.text, self.view.packed_text, self.view.circles = self.letters, False, NULL
        self.view.length = self.view.indexed_length = len(text)
        self.view.contig_starts, self.view.contig_count = words_of(&self.starts), self.items.count

    def __dealloc__(self):
        release(&self.items)
        release(&self.starts)
        release(&self.piece_starts)
        release(&self.piece_sources)


def around_origins(StoredIndex stored not None, int64_t flank, overlap=None):
    """`flank` letters on either side of each origin; given `overlap`, at most that beyond one turn."""
    sequences = []
    for contig, is_circle in enumerate(stored.marked(CIRCULAR)):
        if is_circle:
            length = stored.lengths[contig]
            turns, rest = divmod((flank if overlap is None else min(flank, length + overlap)) - 1, length)
            whole = [(0, length)] * turns
            sequences.append((contig, [(length - rest - 1, length), *whole], [*whole, (0, rest + 1)]))
    return Extras(stored, sequences)
