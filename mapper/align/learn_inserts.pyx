"""Learn the library's inserts once, from the start of the input, so that no record depends on batching."""

from libc.stdint cimport int64_t, uint32_t

from mapper.align.map_read cimport ReadMapper
from mapper.align.read_state cimport ReadStates
from mapper.align.reporting cimport alignment_at
from mapper.core.batch cimport ABSENT, Alignment, Alignments, Read, ReadBatch
from mapper.core.cigar cimport cigar_span

import threading
from dataclasses import replace

from mapper.align.pairs.insert_model import ORIENTATIONS, InsertModel, estimate_inserts
from mapper.core.threads import map_in_threads

__all__ = ["LEARNING_PAIRS", "InsertModel", "learn_inserts"]

LEARNING_PAIRS = 2000
ORIENTATION_NAMES = {shape: name for name, shape in ORIENTATIONS.items()}


cdef enum:
    CONFIDENT_MAPQ = 20


cdef int64_t end_of(Alignments alignments, const Alignment* alignment) noexcept:
    cdef const uint32_t* cigar = <uint32_t*>alignments.cigars.data + alignment.cigar_start
    return alignment.position + cigar_span(cigar, alignment.cigar_count)


cdef tuple describe_pair(Alignments alignments, const Alignment* first, const Alignment* second):
    """Orientation and insert size. Reads on opposite strands face each other if they overlap at all."""
    cdef int64_t rightward = end_of(alignments, second) - first.position
    cdef int64_t leftward = end_of(alignments, first) - second.position
    cdef int64_t ahead = leftward if first.reverse else rightward, behind = rightward + leftward - ahead
    cdef bint same_strand = first.reverse == second.reverse
    cdef bint is_ahead = ahead >= behind if same_strand else ahead > 0
    return ORIENTATION_NAMES[same_strand, is_ahead], ahead if is_ahead else behind


cdef list confident_pairs(ReadMapper mapper, ReadStates states, ReadBatch batch, size_t count):
    cdef Alignments alignments = Alignments()
    cdef const Alignment* first
    cdef size_t number
    with nogil:
        states.load(<Read*>batch.reads.data, 0, 2 * count)
        mapper.map_reads(states, False, alignments)
    pairs = []
    for number in range(count):
        first = alignment_at(alignments, 2 * number)
        if first.contig == first[1].contig != ABSENT and min(first.mapq, first[1].mapq) >= CONFIDENT_MAPQ:
            pairs.append(describe_pair(alignments, first, first + 1))
    return pairs


def first_pairs(batches):
    """Batches, and how many of their pairs to learn from."""
    remaining = LEARNING_PAIRS
    for batch in batches:
        count = min(remaining, len(batch) // 2)
        yield batch, count
        remaining -= count
        if remaining == 0:
            return


def learn_inserts(index, options, batches, threads=1):
    own = threading.local()

    def pairs_in(work):
        if not hasattr(own, "mapper"):
            own.mapper = ReadMapper(
                index, replace(options, max_hits=1), estimate_inserts([], None).geometry()
            )
            own.states = ReadStates(options.max_errors)
        return confident_pairs(own.mapper, own.states, work[0], work[1])

    found = map_in_threads(pairs_in, list(first_pairs(batches)), threads)
    return estimate_inserts([pair for pairs in found for pair in pairs], options.insert_size)
