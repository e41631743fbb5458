"""An even sample of a read's hits, with a quota for each number of errors."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from mapper.search.diagonals cimport sampled_row
from mapper.search.query cimport MAX_ERRORS


cdef struct Stratum:
    uint64_t total
    uint64_t quota
    uint64_t seen
    uint64_t taken

cdef struct Sample:
    Stratum strata[MAX_ERRORS + 1]
    uint64_t hash


cdef inline void start_sample(Sample* sample, int max_errors, uint64_t hash) noexcept nogil:
    memset(sample.strata, 0, (max_errors + 1) * sizeof(Stratum))
    sample.hash = hash


cdef inline void offer(Sample* sample, int errors, uint64_t most) noexcept nogil:
    """Count a hit, for a sample of at most `most` with each number of errors."""
    cdef Stratum* stratum = &sample.strata[errors]
    stratum.total += 1
    stratum.quota = min(stratum.total, most)


cdef inline bint takes(Sample* sample, int errors) noexcept nogil:
    """Whether the next hit belongs to the sample. Totals and quotas must be set."""
    cdef Stratum* stratum = &sample.strata[errors]
    cdef bint is_taken = stratum.taken < stratum.quota and (
        stratum.seen == sampled_row(stratum.total, stratum.taken, stratum.quota, sample.hash)
    )
    stratum.seen += 1
    stratum.taken += is_taken
    return is_taken
