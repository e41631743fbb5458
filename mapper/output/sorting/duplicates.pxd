"""The signatures of a template, by the rules of Picard's MarkDuplicates for input sorted by name.

With cell barcodes or UMIs, a signature ends in a label: the barcode, a tab and the UMI.
"""

from libc.stdint cimport INT16_MAX, UINT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, strcmp, strlen

from mapper.core.bam cimport (
    FLAG_FAILED_CHECKS, FLAG_LAST, FLAG_MATE_UNMAPPED, FLAG_PAIRED, FLAG_REVERSE, FLAG_SECONDARY,
    FLAG_SUPPLEMENTARY, FLAG_UNMAPPED, LEAST_SCORING_QUALITY, NO_QUALITY, TAG_HEAD_SIZE, BamRecord,
    record_cigar, record_end, record_name, record_qualities, record_tags, tag_end,
)
from mapper.core.barcodes cimport LONGEST_BARCODE, Letters
from mapper.core.cigar cimport CIGAR_HARD_CLIP, CIGAR_SOFT_CLIP, Operation, next_operation, walk_cigar
from mapper.core.vector cimport Vector, append_items
from mapper.output.sorting.entries cimport Entry, Signature, add_entry, make_key
from mapper.output.sorting.labels cimport hash_of


cdef enum:
    HIGHEST_SCORE = 16383  # of one read; one that failed checks loses more than this
    FIELD_BITS = 16  # a rank holds the score, the tile, x and y
    UNKNOWN_FIELD = 0x7FFF  # -1
    UNKNOWN_LIBRARY = 0
    LONGEST_NAME = 255
    SINGLE_SHIFT = 63  # this bit of the other end marks a read without a mate
    CELL_SHIFT = 32  # in a library

cdef enum:  # what is counted for each library, in the order of Picard's columns
    SINGLES
    PAIRS
    FURTHER_RECORDS
    UNMAPPED_READS
    DUPLICATE_SINGLES
    DUPLICATE_PAIRS
    OPTICAL_PAIRS
    COLUMNS

cdef struct ReadGroup:
    const char* name
    uint32_t library
    uint32_t number  # in the header

cdef struct End:
    uint64_t key
    int score
    bint is_second  # of the mates

cdef struct Signer:
    const ReadGroup* groups  # sorted by name
    size_t group_count
    End first_mate  # of the pair at hand
    Vector signatures  # of bytes
    Vector* entries  # whose contents count from the start of the signatures
    uint64_t* counts
    bint merged_reads
    bint by_cell
    bint by_umi
    Letters cell  # of the template at hand
    Letters umi


cdef inline uint64_t* counts_of(uint64_t* counts, uint32_t library) noexcept nogil:
    """`library` is a signature's."""
    return counts + library // 2 * COLUMNS


cdef inline uint64_t far_end() noexcept nogil:
    """Stands for the other end at a pair's second end. It is there only to outrank single reads."""
    return 0


cdef inline uint64_t no_other_end() noexcept nogil:
    return UINT64_MAX


cdef inline bint is_single(uint64_t other_end) noexcept nogil:
    return other_end >> SINGLE_SHIFT


cdef inline int64_t outer_base(int64_t start, const void* cigar, size_t count, bint is_last) noexcept nogil:
    """Where an alignment's first or last base would lie if nothing were clipped."""
    cdef int64_t first = start, last = start - 1
    cdef Operation operation = walk_cigar(cigar, count)
    while next_operation(&operation):
        if operation.kind in (CIGAR_SOFT_CLIP, CIGAR_HARD_CLIP):
            if operation.reference_offset:
                last += operation.length
            else:
                first -= operation.length
    return last + operation.reference_offset if is_last else first


cdef inline uint64_t end_key(const BamRecord* record, bint is_five_prime) noexcept nogil:
    cdef bint is_last = (record.flags & FLAG_REVERSE != 0) == is_five_prime
    cdef int64_t base = outer_base(record.position, record_cigar(record), record.cigar_count, is_last)
    return make_key(record.contig, base, is_last)


cdef inline int score_of(const BamRecord* record) noexcept nogil:
    cdef const uint8_t* qualities = <const uint8_t*>record_qualities(record)
    cdef uint32_t score = 0
    cdef size_t place
    if record.length and qualities[0] != NO_QUALITY:
        for place in range(record.length):
            score += qualities[place] if qualities[place] >= LEAST_SCORING_QUALITY else 0
    score = min(score, <uint32_t>HIGHEST_SCORE)
    return <int>score - (HIGHEST_SCORE + 1 if record.flags & FLAG_FAILED_CHECKS else 0)


cdef inline bint add_coordinate(const char* text, uint64_t* place) noexcept nogil:
    """Picard keeps 16 signed bits of the number, so a large one wraps around."""
    cdef bint negative = text[0] == c"-"
    cdef uint16_t value = 0
    text += negative
    if not c"0" <= text[0] <= c"9":
        return False
    while c"0" <= text[0] <= c"9":
        value = 10 * value + (text[0] - c"0")
        text += 1
    place[0] = place[0] << FIELD_BITS | <uint16_t>((-value if negative else value) + INT16_MAX + 1)
    return True


cdef inline uint64_t place_on_flow_cell(const char* name) noexcept nogil:
    """The tile, x and y that end an Illumina name of five or seven fields; else -1 for each."""
    cdef const char* fields[3]
    cdef uint64_t place = 0, unknown = 0x7FFF7FFF7FFFULL
    cdef size_t number, colons = 0
    while name[0]:
        if name[0] == c":":
            fields[colons % 3] = name + 1
            colons += 1
        name += 1
    if colons not in (4, 6):
        return unknown
    for number in range(colons, colons + 3):
        if not add_coordinate(fields[number % 3], &place):
            return unknown
    return place


cdef inline uint64_t rank_of(const BamRecord* record, int score) noexcept nogil:
    cdef uint64_t shortfall = INT16_MAX - score
    return shortfall << 3 * FIELD_BITS | place_on_flow_cell(record_name(record))


cdef inline ReadGroup find_group(const Signer* signer, const char* name) noexcept nogil:
    cdef size_t middle, low = 0, high = signer.group_count
    cdef int order
    while low < high:
        middle = (low + high) // 2
        order = strcmp(signer.groups[middle].name, name)
        if order == 0:
            return signer.groups[middle]
        if order < 0:
            low = middle + 1
        else:
            high = middle
    return ReadGroup(name, UNKNOWN_LIBRARY, signer.group_count)


cdef inline Signature read_tags(const Signer* signer, const BamRecord* record) noexcept nogil:
    """A library counts as two: the converted strands of a bisulfite fragment are no copies of each other."""
    cdef ReadGroup group = ReadGroup(NULL, UNKNOWN_LIBRARY, 0)
    cdef bint is_bottom_strand = False
    cdef const char* tag = record_tags(record)
    cdef const char* next_tag = tag_end(tag, record_end(record))
    while next_tag != NULL:
        if memcmp(tag, b"RGZ", TAG_HEAD_SIZE) == 0:
            group = find_group(signer, tag + TAG_HEAD_SIZE)
        elif memcmp(tag, b"XGZ", TAG_HEAD_SIZE) == 0:
            is_bottom_strand = strcmp(tag + TAG_HEAD_SIZE, b"GA") == 0
        tag, next_tag = next_tag, tag_end(next_tag, record_end(record))
    return Signature(0, 2 * group.library + is_bottom_strand, far_end(), 0, 2 * group.number)


cdef inline Letters barcode_in(const BamRecord* record, const char* tag_head) noexcept nogil:
    cdef const char* tag = record_tags(record)
    cdef const char* next_tag = tag_end(tag, record_end(record))
    while next_tag != NULL and memcmp(tag, tag_head, TAG_HEAD_SIZE) != 0:
        tag, next_tag = next_tag, tag_end(next_tag, record_end(record))
    cdef size_t length = 0 if next_tag == NULL else next_tag - 1 - (tag + TAG_HEAD_SIZE)
    return Letters(tag + TAG_HEAD_SIZE, length if length <= LONGEST_BARCODE else 0)


cdef inline bint read_barcodes(Signer* signer, const BamRecord* record) noexcept nogil:
    """Whether it has those that count."""
    if signer.by_cell:
        signer.cell = barcode_in(record, b"CBZ")
    if signer.by_umi:
        signer.umi = barcode_in(record, b"RXZ")
    return signer.by_cell == (signer.cell.length > 0) and signer.by_umi == (signer.umi.length > 0)


cdef inline const char* duplex_hyphen(Letters umi) noexcept nogil:
    """NULL unless it is A-B."""
    return <const char*>memchr(umi.start, c"-", umi.length) if umi.length else NULL


cdef inline int add_label(Signer* signer, bint swaps_halves) except -1 nogil:
    cdef Letters umi = signer.umi
    cdef const char* hyphen = duplex_hyphen(umi) if swaps_halves else NULL
    append_items(&signer.signatures, signer.cell.start, signer.cell.length, 1)
    append_items(&signer.signatures, b"\t", 1, 1)
    if hyphen != NULL:
        append_items(&signer.signatures, hyphen + 1, umi.start + umi.length - (hyphen + 1), 1)
        append_items(&signer.signatures, hyphen, 1, 1)
        umi.length = hyphen - umi.start
    return append_items(&signer.signatures, umi.start, umi.length, 1)


cdef inline Letters label_of(const Signature* signature) noexcept nogil:
    cdef const char* name = <const char*>(signature + 1)
    cdef const char* label = name + strlen(name) + 1
    return Letters(label, <const char*>signature + sizeof(signature.size) + signature.size - label)


cdef inline int add_signature(
    Signer* signer, End end, uint64_t template, Signature signature, const char* name
) except -1 nogil:
    """A duplex UMI begins with the half that lies at this end, so that both strands have the same."""
    cdef size_t start = signer.signatures.count
    add_entry(signer.entries, Entry(end.key, template, start))
    append_items(&signer.signatures, &signature, sizeof(Signature), 1)
    append_items(&signer.signatures, name, strlen(name) + 1, 1)
    if signer.by_cell or signer.by_umi:
        add_label(signer, end.is_second)
    cdef Signature* stored = <Signature*>(signer.signatures.data + start)
    stored.size = signer.signatures.count - start - sizeof(stored.size)
    return 0


cdef inline uint64_t other_end_of_merged(
    const Signer* signer, const BamRecord* record, End* end
) noexcept nogil:
    """With a duplex UMI, the read of the reverse strand is taken from its 3' end."""
    cdef uint64_t other_end = end_key(record, False)
    if other_end < end.key and duplex_hyphen(signer.umi) != NULL:
        other_end, end.key, end.is_second = end.key, other_end, True
    return <uint64_t>1 << SINGLE_SHIFT | other_end


cdef inline int sign(Signer* signer, const BamRecord* record, uint64_t template) except -1 nogil:
    """Add one signature for a read on its own, and two once a pair is complete. Count the other records."""
    cdef uint64_t* counts
    if record.flags & (FLAG_UNMAPPED | FLAG_SECONDARY | FLAG_SUPPLEMENTARY):
        counts = counts_of(signer.counts, read_tags(signer, record).library)
        counts[<int>(UNMAPPED_READS if record.flags & FLAG_UNMAPPED else FURTHER_RECORDS)] += 1
        return 0
    cdef End far, end = End(end_key(record, True), score_of(record), record.flags & FLAG_LAST != 0)
    cdef bint has_mate = record.flags & (FLAG_PAIRED | FLAG_MATE_UNMAPPED) == FLAG_PAIRED
    if has_mate and not end.is_second:
        signer.first_mate = end
        return 0
    cdef Signature signature = read_tags(signer, record)
    if not read_barcodes(signer, record):  # its molecule is not known
        counts_of(signer.counts, signature.library)[<int>(PAIRS if has_mate else SINGLES)] += 1
        return 0
    signature.library |= hash_of(signer.cell) << CELL_SHIFT
    if has_mate:
        end, far = (end, signer.first_mate) if end.key < signer.first_mate.key else (signer.first_mate, end)
        add_signature(signer, far, template, signature, b"")
        signature.other_end, end.score = far.key, end.score + far.score
        signature.lane += signer.first_mate.key & 1
    elif signer.merged_reads and not record.flags & FLAG_PAIRED:
        signature.other_end = other_end_of_merged(signer, record, &end)
    else:
        signature.other_end = no_other_end()
    signature.rank = rank_of(record, end.score)
    return add_signature(signer, end, template, signature, record_name(record))
