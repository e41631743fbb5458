"""The one best alignment of each read or pair: search, rescue, finish, choose."""

from libc.stdint cimport INT64_MAX, int32_t, uint64_t

from mapper.align.anchors cimport Anchors
from mapper.align.batch cimport ABSENT, PRIMARY, SUPPLEMENTARY, Alignment, Alignments, Role
from mapper.align.chainer cimport Chainer
from mapper.align.finisher cimport Finisher
from mapper.align.neighbourhood cimport Neighbourhood
from mapper.align.pairing cimport Pairer
from mapper.align.place cimport Choice, Place, Places, Subject, compete, place_at, start_draw, wins
from mapper.align.quality cimport choose_alone, is_bare_repeat, lone_mapq
from mapper.align.reporting cimport add_place, add_unmapped, aligned_score, alignment_at
from mapper.align.scoring cimport MIN_RESCUE_SCORE
from mapper.align.strata cimport Strata
from mapper.align.subjects cimport Subjects
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text
from mapper.native.vector cimport release
from mapper.search.query cimport Hit
from mapper.search.searcher cimport Searcher


cdef enum:
    MOST_PIECES = 8  # of a chimeric read
    LOOKAHEAD = 4  # reads


cdef inline void prefetch_hit(Placer placer, const Subject* subject) noexcept nogil:
    cdef const Hit* hit = <Hit*>placer.strata.hits.data + subject.first_hit
    if subject.hit_count and hit.errors:
        prefetch_text(placer.finisher.index, hit.start, hit.length)


cdef int gather(Placer placer, const Subject* subject, bint paired, Places* places) except -1 nogil:
    cdef const Hit* hits = <Hit*>placer.strata.hits.data + subject.first_hit
    cdef int32_t most_errors = subject.query.max_errors if paired else subject.best_errors
    cdef size_t number
    places.subject = subject
    places.items.count = places.cigars.count = 0
    for number in range(subject.hit_count):
        if placer.whole_reads:
            placer.finisher.add_whole(places, &hits[number])
            place_at(places, number).reportable = hits[number].errors <= most_errors
        else:
            placer.finisher.add_hit(places, &hits[number])
    if subject.anchor_count:
        placer.chainer.add_places(
            places, <uint64_t*>placer.anchors.keys.data + subject.first_anchor, subject.anchor_count,
            MIN_RESCUE_SCORE,
        )
    return 0


cdef inline int32_t rival_score(const Places* places, const Place* chosen) noexcept nogil:
    cdef int32_t length = places.subject.query.length, score = ABSENT
    cdef const Place* place
    cdef size_t number
    for number in range(places.items.count):
        place = place_at(places, number)
        if place != chosen and compete(chosen, place, length):
            score = max(score, aligned_score(place, length))
    return score


cdef inline int report_choice(
    Placer placer, const Places* places, Choice choice, Role role, Alignments alignments
) except -1 nogil:
    cdef Alignment* alignment = add_place(alignments, placer.finisher.index, places, choice.place, role)
    alignment.mapq = choice.mapq
    if role == SUPPLEMENTARY or not choice.proper:
        if is_bare_repeat(places.subject, choice.place, placer.anchors.seeder.symbols):
            alignment.mapq = 0
    alignment.proper = choice.proper
    alignment.other_score = rival_score(places, choice.place)
    return 0


cdef const Place* next_piece(const Places* places, const Place** pieces, int count) noexcept nogil:
    """The best place for bases of the read that no piece so far explains."""
    cdef int32_t length = places.subject.query.length
    cdef const Place* chosen = NULL
    cdef const Place* place
    cdef size_t number
    cdef int piece
    draw = start_draw(places.subject.query.hash + count)
    for number in range(places.items.count):
        place = place_at(places, number)
        for piece in range(count):
            if compete(place, pieces[piece], length):
                break
        else:
            if aligned_score(place, length) >= MIN_RESCUE_SCORE and wins(&draw, place.cost, place.weight):
                chosen = place
    return chosen


cdef int report_read(
    Placer placer, const Places* places, Choice choice, Alignments alignments
) except -1 nogil:
    """The primary alignment and, for a chimeric read, the supplementary ones."""
    cdef const Place* pieces[MOST_PIECES]
    cdef int number, count = 1, primary_mapq = choice.mapq
    if choice.place == NULL:
        add_unmapped(alignments, places.subject, PRIMARY)
        return 0
    report_choice(placer, places, choice, PRIMARY, alignments)
    pieces[0] = choice.place
    while places.subject.anchor_count and count < min(placer.max_records, MOST_PIECES):
        choice.place = pieces[count] = next_piece(places, pieces, count)
        if choice.place == NULL:
            break
        choice.mapq = min(primary_mapq, lone_mapq(places, choice.place))
        report_choice(placer, places, choice, SUPPLEMENTARY, alignments)
        count += 1
    for number in range(count):
        alignment_at(alignments, alignments.items.count - 1 - number).record_count = count
    return 0


cdef int place_pair(Placer placer, const Subject* subjects, Alignments alignments) except -1 nogil:
    cdef Choice choices[2]
    cdef size_t starts[2]
    cdef size_t number
    cdef int mate
    for mate in range(2):
        gather(placer, &subjects[mate], True, &placer.mates[mate])
    placer.pairer.choose(placer.mates, choices)
    for mate in range(2):
        starts[mate] = alignments.items.count
        report_read(placer, &placer.mates[mate], choices[mate], alignments)
    for number in range(starts[0], alignments.items.count):
        alignment_at(alignments, number).mate = starts[number < starts[1]]
    return 0


cdef class Placer:
    def __cinit__(self, StoredIndex stored not None, options, dict geometry):
        self.whole_reads = options.aligns_whole_reads
        self.max_records = min(options.max_hits or INT64_MAX, INT64_MAX)
        self.searcher = Searcher(stored, options.metric == "edit")
        self.strata = Strata(self.searcher, geometry)
        self.anchors = Anchors(stored)
        self.finisher = Finisher(stored)
        self.chainer = Chainer(self.finisher)
        self.pairer = Pairer(
            Neighbourhood(self.chainer, self.searcher.verifier, self.whole_reads), geometry
        )

    def __dealloc__(self):
        for mate in range(2):
            release(&self.mates[mate].items)
            release(&self.mates[mate].cigars)

    cdef int place(self, Subjects subjects, bint paired, Alignments alignments) except -1 nogil:
        cdef Subject* items = <Subject*>subjects.items.data
        cdef size_t number, count = subjects.items.count
        self.strata.find_best(items, count, paired)
        if not self.whole_reads:
            self.anchors.find(items, count)
        for number in range(count):
            if number + LOOKAHEAD < count:
                prefetch_hit(self, &items[number + LOOKAHEAD])
            if not paired:
                gather(self, &items[number], False, self.mates)
                report_read(self, self.mates, choose_alone(self.mates), alignments)
            elif number % 2:
                place_pair(self, &items[number - 1], alignments)
        return 0
