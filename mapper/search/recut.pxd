"""Cut a strand anew if some of its even parts are frequent while others were rare with bases to spare.

Any k + 1 disjoint stretches will do, for one of them is free of errors. From the right, each new part ends as
soon as it is rare, and the next begins there. Many strands take their turns together.
"""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from mapper.core.vector cimport Vector, append, append_many
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed, seed_at


cdef struct Recut:
    Seed* parts  # the even ones, which it replaces if it ends with fewer rows
    size_t first  # of its own in the queue's parts
    int32_t count
    int32_t lacking
    int32_t stop  # of the next part
    uint64_t rows_left

cdef struct Recuts:
    Vector queue  # of Recut
    Vector parts  # of Seed


cdef inline int queue_recut(Recuts* recuts, Seed* parts, int32_t count, uint64_t rows) except -1 nogil:
    (<Recut*>append(&recuts.queue, sizeof(Recut)))[0] = Recut(
        parts, recuts.parts.count, count, count, parts[count - 1].stop, rows
    )
    append_many(&recuts.parts, count, sizeof(Seed))
    return 0


cdef inline bint take_part(Recuts* recuts, Recut* recut, const Seed* part, SeedRule rule) noexcept nogil:
    """Return whether it goes on."""
    cdef Seed* parts = <Seed*>recuts.parts.data + recut.first
    if part.interval.size > min(<uint64_t>rule.most_rows, recut.rows_left):
        return False
    recut.rows_left -= part.interval.size
    recut.stop = part.start
    recut.lacking -= 1
    parts[recut.lacking] = part[0]
    if recut.lacking == 0:
        memcpy(recut.parts, parts, recut.count * sizeof(Seed))
    return recut.lacking > 0


cdef inline int run_recuts(Recuts* recuts, Seeder seeder, SeedRule rule) except -1 nogil:
    """A part stops early enough to leave `chance_length` symbols for each that is still lacking."""
    cdef Recut* queue = <Recut*>recuts.queue.data
    cdef size_t number, kept
    cdef int32_t limit
    while recuts.queue.count:
        seeder.seeds.count = kept = 0
        for number in range(recuts.queue.count):
            limit = min(queue[number].stop, (queue[number].lacking - 1) * seeder.chance_length)
            add_seed(&seeder.seeds, queue[number].parts.codes, limit, queue[number].stop)
        seeder.run(rule)
        for number in range(recuts.queue.count):
            queue[kept] = queue[number]
            kept += take_part(recuts, &queue[kept], seed_at(seeder, number), rule)
        recuts.queue.count = kept
    recuts.parts.count = 0
    return 0
