"""The fragments that the insert model learns from: pairs whose reads each have one best hit."""

from libc.stdint cimport int64_t, uint64_t

from mapper.align.candidate cimport extent_of_hit
from mapper.align.geometry cimport Extent, nearest_turn
from mapper.align.insert_model cimport InsertFitter, InsertModel, add_fragment
from mapper.align.slice cimport Slice, only_best_hit
from mapper.align.stage cimport Stage
from mapper.core.vector cimport Vector, release, reserve, words_of
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.reference.windows cimport circle_length
from mapper.search.query cimport Hit


cdef int add_fragments(Vector* keys, const Index* index, InsertModel model, Slice reads) except -1 nogil:
    cdef const Hit* first
    cdef const Hit* second
    cdef Extent extent
    cdef int64_t circle
    cdef size_t pair
    for pair in range(reads.count // 2):
        first, second = only_best_hit(reads, 2 * pair), only_best_hit(reads, 2 * pair + 1)
        if first != NULL and second != NULL and first.contig == second.contig:
            extent, circle = extent_of_hit(first), circle_length(index, first.contig)
            add_fragment(keys, model, extent, nearest_turn(extent_of_hit(second), extent, circle))
    return 0


cdef class InsertTracker(Stage):
    """Gives each slice of pairs its geometry, unless it has one."""

    cdef StoredIndex stored
    cdef InsertFitter fitter
    cdef Vector keys

    def __cinit__(self, StoredIndex stored not None, InsertModel start not None):
        self.stored, self.fitter = stored, InsertFitter(start)
        reserve(&self.keys, 0)

    def __dealloc__(self):
        release(&self.keys)

    cdef int run(self, Slice reads) except -1 nogil:
        if reads.paired and reads.geometry == NULL:
            self.keys.count = 0
            if not reads.batch.is_sampled:
                add_fragments(&self.keys, &self.stored.view, self.fitter.start, reads)
            reads.geometry = self.fitter.adapt(words_of(&self.keys), self.keys.count)
        return 0


cdef class FragmentSampler(InsertTracker):
    """Only collects the fragments, for the model to start from."""

    cdef int run(self, Slice reads) except -1 nogil:
        reads.batch.is_sampled = True
        return add_fragments(&self.keys, &self.stored.view, self.fitter.start, reads)

    def take(self):
        size, self.keys.count = self.keys.count * sizeof(uint64_t), 0
        return self.keys.data[:size]
