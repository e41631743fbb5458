"""The junctions that a run knows: those of the index's transcripts, and those of --known-junctions."""

from libc.stdint cimport int64_t, uint64_t

from mapper.core.vector cimport append, append_word, release
from mapper.index.buffers cimport address_of
from mapper.index.stored cimport StoredIndex

from itertools import chain

from mapper.index.transcripts import Transcripts, introns_of

LONGEST_PROVED = 320  # bases of a read. Longer flanks would take gigabytes
LONGEST_FLANK = LONGEST_PROVED + 64  # with room for any number of deleted bases
UNKNOWN_STRAND = ord(".")


cdef list as_transcripts(StoredIndex stored, listed, dict annotated):
    """A listed junction has no exons, so it is taken to have long ones."""
    transcripts = []
    for contig, start, stop, strand in listed:
        first, last = stored.view.contig_starts[contig], stored.view.contig_starts[contig + 1]
        start, stop = first + start, first + stop
        if (start, stop) not in annotated:
            bounds = max(first, start - LONGEST_FLANK), start, stop, min(last, stop + LONGEST_FLANK)
            transcripts.append((bounds, strand))
    return transcripts


cdef dict strands_of(transcripts):
    """By intron. One that genes on both strands share has none."""
    strands = {}
    for bounds, strand in transcripts:
        for intron in introns_of(bounds):
            if strands.setdefault(intron, strand) != strand:
                strands[intron] = UNKNOWN_STRAND
    return strands


cdef tuple path_after(const uint64_t* bounds, size_t exon, size_t after_last, int64_t room):
    """Where the exon before this one stops; then the bounds of the exons' next `room` bases."""
    path = [bounds[2 * exon - 1]]
    while room and exon < after_last:
        length = min(<int64_t>(bounds[2 * exon + 1] - bounds[2 * exon]), room)
        path += bounds[2 * exon], bounds[2 * exon] + length
        room -= length
        exon += 1
    return tuple(path)


cdef bint is_start_of(tuple path, tuple later):
    """`later` follows it in sorted order."""
    return path[: len(path) - 1] == later[: len(path) - 1]


cdef class Junctions:
    def __cinit__(self, StoredIndex stored not None, listed):
        """`listed` are (contig, start, stop, strand)."""
        cdef Known known
        annotated = strands_of(stored.transcripts)
        others = as_transcripts(stored, listed, annotated)
        self.transcripts = Transcripts.of(chain(stored.transcripts, others)) if others else stored.transcripts
        self.bounds = <const uint64_t*>address_of(self.transcripts.bounds, 0)
        strands, length = strands_of(others) | annotated, stored.view.length
        for start, stop in sorted(strands):
            known = Known(Intron(start, stop), strands[start, stop], (start, stop) in annotated)
            append_word(&self.starts[FORWARD], start)
            (<Known*>append(&self.known[FORWARD], sizeof(Known)))[0] = known
            self.longest = max(self.longest, stop - start)
        for start, stop in sorted([(length - stop, length - start) for start, stop in strands]):
            known = find_known(self, Intron(length - stop, length - start))[0]
            known.intron = Intron(start, stop)
            append_word(&self.starts[BACKWARD], start)
            (<Known*>append(&self.known[BACKWARD], sizeof(Known)))[0] = known

    def __dealloc__(self):
        for way in range(2):
            release(&self.known[way])
            release(&self.starts[way])

    def __len__(self):
        return self.known[FORWARD].count

    def flanks(self, int64_t flank):
        """Extra sequences: for each junction, the exon before it and each way that a transcript goes on."""
        cdef const uint64_t* firsts = <const uint64_t*>address_of(self.transcripts.firsts, 0)
        cdef size_t transcript, exon
        flank = min(flank, LONGEST_FLANK)
        exons, starts = {}, {}
        for transcript in range(len(self.transcripts)):
            for exon in range(firsts[transcript] + 1, firsts[transcript + 1]):
                path = path_after(self.bounds, exon, firsts[transcript + 1], flank)
                exons.setdefault(path, exon)
                start = max(<int64_t>self.bounds[2 * exon - 2], path[0] - flank)
                starts[path[:2]] = min(start, starts.get(path[:2], start))
        paths = sorted(exons)
        for path, later in zip(paths, [*paths[1:], ()]):
            if not is_start_of(path, later):
                yield [(starts[path[:2]], path[0])], zip(path[1::2], path[2::2]), exons[path]
