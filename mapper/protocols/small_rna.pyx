"""Small RNA. Its untemplated 3' tail is the shortest without which the read has the fewest errors."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.read_state cimport ReadState, shorten
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.intrinsics cimport load_word, store_word
from mapper.core.vector cimport Vector, release, reserve

from mapper.core.errors import EprmapError
from mapper.protocols import Protocol


cdef enum:
    LONGEST_TAIL = 3  # at most the eight codes of a word
    SHORTEST_BODY = 16  # bases; a shorter read keeps its tail

cdef struct Verdict:
    int32_t errors  # the fewest so far, or one more than the bound
    uint64_t last_codes  # of the whole read, which the trials overwrite


cdef inline uint8_t* last_codes(const ReadState* state) noexcept nogil:
    return <uint8_t*>state.query.codes[0] + max(0, state.query.length - LONGEST_TAIL)


cdef class TailTrimmer(Stage):
    cdef BestHits best_hits
    cdef Slice trials  # numbered by their reads' places in the slice at hand
    cdef Vector verdicts

    def __cinit__(self, BestHits best_hits not None, options):
        self.best_hits, self.trials = best_hits, Slice(options)
        self.trials.paired = self.trials.chooses_pairs = True  # so that no runners-up are searched

    def __dealloc__(self):
        release(&self.verdicts)

    cdef int try_tail(self, Slice reads, Verdict* verdicts, int32_t tail) except -1 nogil:
        cdef ReadState* trial
        cdef size_t number
        self.trials.states = <ReadState*>reserve(&self.trials.state_room, reads.count * sizeof(ReadState))
        self.trials.count = 0
        for number in range(reads.count):
            if verdicts[number].errors and reads.states[number].query.length - tail >= SHORTEST_BODY:
                trial = &self.trials.states[self.trials.count]
                trial[0] = reads.states[number]
                trial.number, trial.query.max_errors = number, verdicts[number].errors - 1
                shorten(&trial.query, trial.query.length - tail)
                self.trials.count += 1
        self.best_hits.run(self.trials)
        for number in range(self.trials.count):
            trial = &self.trials.states[number]
            reads.states[trial.number].met_barred |= trial.met_barred
            if trial.best_errors < verdicts[trial.number].errors:
                verdicts[trial.number].errors, reads.states[trial.number].trimmed = trial.best_errors, tail
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        cdef Verdict* verdicts = <Verdict*>reserve(&self.verdicts, reads.count * sizeof(Verdict))
        cdef ReadState* state
        cdef size_t number
        cdef int32_t tail
        for number in range(reads.count):
            state = &reads.states[number]
            verdicts[number] = Verdict(state.query.max_errors + 1, load_word(last_codes(state)))
        for tail in range(LONGEST_TAIL + 1):
            self.try_tail(reads, verdicts, tail)
        for number in range(reads.count):
            state = &reads.states[number]
            store_word(last_codes(state), verdicts[number].last_codes)
            shorten(&state.query, state.query.length - state.trimmed)
        return 0


class SmallRna(Protocol):
    preset = "small-rna"

    def settings(self, index, options):
        if index.header.bisulfite:
            raise EprmapError(f"{index.path}: -x small-rna needs an index built without --bisulfite")
        return dict(end_to_end=True, metric="hamming", max_errors=1, discounts_chance=True, merged_reads=True)

    def add_stages(self, stages, index, options):
        stages.prepare.append(TailTrimmer(stages.best_hits, options))


PROTOCOL = SmallRna()
