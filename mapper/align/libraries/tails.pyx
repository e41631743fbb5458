"""The untemplated 3' tail of a small RNA: the shortest without which the read has the fewest errors."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.read_state cimport ReadState, shorten
from mapper.core.intrinsics cimport load_word, store_word
from mapper.core.vector cimport append, release, reserve


cdef enum:
    SHORTEST_BODY = 16  # bases; a shorter read keeps its tail

cdef struct Verdict:
    int32_t errors  # the fewest so far, or one more than the bound
    uint64_t last_codes  # of the whole read, which the trials overwrite


cdef inline uint8_t* last_codes(TailFinder self, const ReadState* state) noexcept nogil:
    return <uint8_t*>state.query.codes[0] + max(0, state.query.length - self.longest)


cdef int try_tail(TailFinder self, ReadState* states, size_t count, int32_t tail) except -1 nogil:
    cdef Verdict* verdicts = <Verdict*>self.verdicts.data
    cdef ReadState* trial
    cdef size_t number
    self.trials.count = 0
    for number in range(count):
        if verdicts[number].errors and states[number].query.length - tail >= SHORTEST_BODY:
            trial = <ReadState*>append(&self.trials, sizeof(ReadState))
            trial[0] = states[number]
            trial.number, trial.query.max_errors = number, verdicts[number].errors - 1
            shorten(&trial.query, trial.query.length - tail)
    self.best_hits.find_best(<ReadState*>self.trials.data, self.trials.count, True)
    for number in range(self.trials.count):
        trial = <ReadState*>self.trials.data + number
        states[trial.number].met_alt |= trial.met_alt
        if trial.best_errors < verdicts[trial.number].errors:
            verdicts[trial.number].errors, states[trial.number].tail = trial.best_errors, tail
    return 0


cdef class TailFinder:
    def __cinit__(self, BestHits best_hits not None, int longest):
        """A tail has at most the eight codes of a word."""
        self.best_hits = best_hits
        self.longest = longest

    def __dealloc__(self):
        release(&self.trials)
        release(&self.verdicts)

    cdef int trim(self, ReadState* states, size_t count) except -1 nogil:
        cdef Verdict* verdicts = <Verdict*>reserve(&self.verdicts, count * sizeof(Verdict))
        cdef ReadState* state
        cdef size_t number
        cdef int32_t tail
        for number in range(count):
            state = &states[number]
            verdicts[number] = Verdict(state.query.max_errors + 1, load_word(last_codes(self, state)))
        for tail in range(self.longest + 1):
            try_tail(self, states, count, tail)
        for number in range(count):
            state = &states[number]
            store_word(last_codes(self, state), verdicts[number].last_codes)
            shorten(&state.query, state.query.length - state.tail)
        return 0
