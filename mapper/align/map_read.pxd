from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport Candidates
from mapper.align.chain cimport Chainer
from mapper.align.contigs.scope cimport Scope
from mapper.align.extend cimport Extender
from mapper.align.libraries.tails cimport TailFinder
from mapper.align.pairs.insert_model cimport InsertFitter
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport ReadStates
from mapper.align.reporting cimport Reporter
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.vector cimport Vector
from mapper.search.searcher cimport Searcher


cdef class ReadMapper:
    cdef Scope scope
    cdef Searcher searcher
    cdef TailFinder tails  # or None
    cdef BestHits best_hits
    cdef Anchors anchors
    cdef Extender extender
    cdef Chainer chainer
    cdef Pairer pairer
    cdef Reporter reporter
    cdef InsertFitter inserts
    cdef Vector fragments  # keys, of the pairs at hand that the insert model can learn from
    cdef bint whole_reads
    cdef bint forward_only
    cdef bint is_bisulfite
    cdef bint is_pbat  # whether the first read is that of the complementary strand
    cdef bint keeps_weak_hits  # those that score less than a rescued alignment must
    cdef Candidates mates[2]

    cdef int sample_fragments(self, ReadStates states) except -1 nogil
    cdef int map_reads(
        self, ReadStates states, ReadBatch batch, Alignments alignments, bint adapts
    ) except -1 nogil
