"""Words that a read shares with a window of the text vote for its diagonals there."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport load_word, store_word, usually
from mapper.core.substitution cimport collapsed
from mapper.core.vector cimport Vector, append_word, release, reserve, words_of
from mapper.index.view cimport Index
from mapper.reference.windows cimport fetch_window
from mapper.search.diagonals cimport diagonal_key
from mapper.search.query cimport Query
from mapper.search.verifier cimport Band


cdef enum:
    WORD = 8  # bases
    WORD_STEP = 2  # in the text
    TURNS = 8  # words in one pass of the loop, which the window's padding allows
    SLOT_BITS = 11
    POSITION_BITS = 16

cdef struct Tally:
    uint16_t votes
    uint16_t position  # in the read, of the last word that voted

cdef struct Poll:  # all zeros is an empty one
    Vector window  # the codes from the band's first diagonal on
    Vector collapsed_codes  # of the read and the window, where a substitution is free
    Vector ballots  # of uint64_t: a diagonal, counted from the band's first, and the word's position
    Vector tallies  # for each diagonal that has a ballot
    int32_t winner
    int32_t most_votes
    uint16_t slots[1 << SLOT_BITS]  # by a word's hash, where the read has it


cdef inline void release_poll(Poll* poll) noexcept nogil:
    release(&poll.window)
    release(&poll.collapsed_codes)
    release(&poll.ballots)
    release(&poll.tallies)


cdef inline size_t slot_of(uint64_t word) noexcept nogil:
    return word * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)


cdef inline int cast_ballots(
    Poll* poll, const uint8_t* text, const uint8_t* read, int64_t length, int64_t width
) except -1 nogil:
    """Some may be for diagonals outside the band."""
    cdef int64_t position, _turn, column = 0, columns = width + length - WORD
    cdef uint64_t* ballots = <uint64_t*>reserve(&poll.ballots, (max(columns, 0) + TURNS) * sizeof(uint64_t))
    cdef uint16_t* slots = poll.slots
    cdef size_t count = 0
    cdef uint64_t word
    memset(slots, 0, sizeof(poll.slots))
    for position in range(length - WORD + 1):
        slots[slot_of(load_word(read + position))] = position
    while column < columns:
        for _turn in range(TURNS):
            word = load_word(text + column)
            if not usually(load_word(read + slots[slot_of(word)]) != word):
                ballots[count] = column
                count += column < columns
            column += WORD_STEP
    poll.ballots.count = count
    return 0


cdef inline int count_ballots(Poll* poll, const uint8_t* text, int64_t width) except -1 nogil:
    cdef Tally* tallies = <Tally*>reserve(&poll.tallies, width * sizeof(Tally))
    cdef uint64_t* ballots = words_of(&poll.ballots)
    cdef int64_t position, diagonal, winner = 0, most = 0
    cdef size_t number, count = 0
    for number in range(poll.ballots.count):
        position = poll.slots[slot_of(load_word(text + ballots[number]))]
        diagonal = ballots[number] - position
        if 0 <= diagonal < width:
            tallies[diagonal].votes = 0
            ballots[count] = diagonal << POSITION_BITS | position
            count += 1
    for number in range(count):
        diagonal = ballots[number] >> POSITION_BITS
        tallies[diagonal] = Tally(tallies[diagonal].votes + 1, <uint16_t>ballots[number])
        winner = diagonal if tallies[diagonal].votes > most else winner
        most = max(most, <int64_t>tallies[diagonal].votes)
    poll.ballots.count, poll.winner, poll.most_votes = count, winner, most
    return 0


cdef inline uint8_t* collapse(
    const uint8_t* codes, int32_t length, uint8_t substitution, uint8_t* out
) noexcept nogil:
    cdef int32_t number
    for number in range(length // WORD + 2):
        store_word(<char*>out + WORD * number, collapsed(load_word(codes + WORD * number), substitution))
    return out


cdef inline int hold_vote(
    Poll* poll, const Index* index, Band band, int32_t contig, const Query* query
) except -1 nogil:
    """The band must overlap the contig. Without any vote, its first diagonal wins."""
    cdef int32_t width = band.last - band.first + 1
    cdef const uint8_t* text = fetch_window(index, contig, band.first, band.last + query.length, &poll.window)
    cdef const uint8_t* read = query.codes[band.strand]
    cdef uint8_t substitution = query.free_substitutions[band.strand]
    cdef uint8_t* room
    if substitution:
        room = <uint8_t*>reserve(&poll.collapsed_codes, width + 2 * query.length + 4 * WORD)
        read = collapse(read, query.length, substitution, room)
        text = collapse(text, width + query.length, substitution, room + query.length + 2 * WORD)
    cast_ballots(poll, text, read, query.length, width)
    return count_ballots(poll, text, width)


cdef inline int list_winners(const Poll* poll, Band band, int32_t fewest_votes, Vector* keys) except -1 nogil:
    """Add the key of each diagonal with so many votes, in no order."""
    cdef const Tally* tally
    cdef uint64_t ballot
    cdef int64_t diagonal
    for ballot in words_of(&poll.ballots)[: poll.ballots.count]:
        diagonal = ballot >> POSITION_BITS
        tally = <Tally*>poll.tallies.data + diagonal
        if (tally.votes >= fewest_votes) & (tally.position == <uint16_t>ballot):
            append_word(keys, diagonal_key(band.strand, band.first + diagonal, tally.position))
    return 0
