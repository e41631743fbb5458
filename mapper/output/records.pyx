"""Alignments become SAM text or BAM records, a block at a time and without the GIL."""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from mapper.core.bam cimport FLAG_SECONDARY, FLAG_SUPPLEMENTARY
from mapper.core.batch cimport (
    ABSENT, MAX_READ_LENGTH, PRIMARY, RIVAL, SECONDARY, SUPPLEMENTARY, Alignment, Alignments, Read, ReadBatch,
)
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.cigar cimport (
    CIGAR_HARD_CLIP, CIGAR_SKIP, CIGAR_SOFT_CLIP, Operation, add_operation, next_operation, walk_cigar,
)
from mapper.core.vector cimport Vector, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.output.context cimport PREFETCH_DISTANCE, Context, Names, Record, prefetch_reference, put_contig
from mapper.output.fields cimport put_binary, put_character, put_cigar_text, put_number, put_signed
from mapper.output.flags cimport (
    Piece, cigar_of, flags_of, is_mapped, locus_of, mate_of, template_length, view_piece,
)
from mapper.output.sequence cimport (
    LANE, put_binary_qualities, put_bytes, put_packed_bases, reverse_before, reverse_complement_before,
)
from mapper.output.tags cimport put_tags

from mapper.index.layout import ALT


cdef enum:
    BLOCK_SIZE = 1_000_000  # small enough to stay in cache, large enough to take the GIL seldom
    FIXED_ROOM = 512  # for a record's numbers, separators and tag names, and the overrun of a lane
    OPERATION_ROOM = 16  # for an operation in a CIGAR and in MD
    UNPLACED_BIN = 4680

cdef inline void find_parts(Record* record) noexcept nogil:
    cdef const Alignment* end = record.piece.items + record.piece.count
    record.first_part = record.last_part = record.item
    while record.first_part.role == SUPPLEMENTARY and record.first_part > record.piece.items:
        record.first_part -= 1
    while record.last_part + 1 < end and record.last_part[1].role == SUPPLEMENTARY:
        record.last_part += 1
    record.last_rival = record.last_part
    while record.last_rival + 1 < end and record.last_rival[1].role == RIVAL:
        record.last_rival += 1


cdef inline void measure_spans(Record* record) noexcept nogil:
    cdef Operation operation = walk_cigar(record.cigar, record.cigar_count)
    cdef uint32_t skipped = 0
    while next_operation(&operation):
        skipped += operation.length * (operation.kind == CIGAR_SKIP)
    record.span, record.exon_span = operation.reference_offset, operation.reference_offset - skipped


cdef int harden_clips(Context* context, Record* record) except -1 nogil:
    cdef Operation operation = walk_cigar(record.cigar, record.cigar_count)
    cdef int kind
    context.clipped_cigar.count = 0
    while next_operation(&operation):
        kind = CIGAR_HARD_CLIP if operation.kind == CIGAR_SOFT_CLIP else operation.kind
        add_operation(&context.clipped_cigar, kind, operation.length)
        if kind == CIGAR_HARD_CLIP:
            record.base_count -= operation.length
            record.first_base += 0 if operation.read_offset else operation.length
    record.cigar = <uint32_t*>context.clipped_cigar.data
    return 0


cdef int style_further_record(Context* context, Record* record) except -1 nogil:
    """For any but the primary one."""
    if record.first_part.role == SECONDARY:
        record.flags |= FLAG_SECONDARY
    if context.parts_as_secondary:
        record.flags = record.flags & ~FLAG_SUPPLEMENTARY | FLAG_SECONDARY
    if context.stays_soft != NULL and not context.stays_soft[record.item.contig]:
        harden_clips(context, record)
    return 0


cdef inline int describe(Context* context, const Piece* piece, const Alignment* item,
                         Record* record) except -1 nogil:
    cdef const Read* read = &piece.reads[item.read]
    cdef bint mapped = is_mapped(item)
    record.piece, record.item, record.mate, record.read = piece, item, mate_of(piece, item), read
    record.locus, record.mate_locus = locus_of(piece, item), locus_of(piece, record.mate)
    record.cigar_count = item.cigar_count if mapped else 0
    record.mapq = item.mapq if mapped else 0
    record.bases, record.qualities = read.bases, read.qualities
    record.first_base, record.base_count = 0, read.length
    record.cigar, record.flags = cigar_of(piece, item), flags_of(piece, item)
    measure_spans(record)
    find_parts(record)
    if item.role != PRIMARY:
        style_further_record(context, record)
    if mapped and item.reverse:
        record.bases = reverse_complement_before(
            context.reversed_bases + MAX_READ_LENGTH + LANE, read.bases, read.length)
        if read.qualities != NULL:
            record.qualities = reverse_before(
                context.reversed_qualities + MAX_READ_LENGTH + LANE, read.qualities, read.length)
    if record.qualities != NULL:
        record.qualities += record.first_base
    return 0


cdef inline size_t room_for(const Context* context, const Record* record) noexcept nogil:
    """No less than the record's size in either format."""
    cdef const Read* read = record.read
    cdef const Alignment* part = record.first_part
    cdef size_t room = read.name_length + 2 * (read.length + read.tags_length + record.exon_span)
    room += context.read_group_length + 2 * record.item.tags_size
    if is_mapped(record.mate):
        room += OPERATION_ROOM * record.mate.cigar_count
    while part <= record.last_rival:
        room += FIXED_ROOM + 2 * context.names.longest
        room += OPERATION_ROOM * part.cigar_count if is_mapped(part) else 0
        part += 1
    return room


cdef inline char* put_text_or_star(char* out, const char* text, size_t length) noexcept nogil:
    return put_character(out, c'*') if text == NULL or length == 0 else put_bytes(out, text, length)


cdef inline char* put_sam_fields(char* out, const Context* context, const Record* record) noexcept nogil:
    cdef const Read* read = record.read
    out = put_character(put_bytes(out, read.name, read.name_length), c'\t')
    out = put_character(put_number(out, record.flags), c'\t')
    out = put_character(put_contig(out, &context.names, record.locus.contig), c'\t')
    out = put_character(put_number(out, record.locus.position + 1), c'\t')
    out = put_character(put_number(out, record.mapq), c'\t')
    if record.cigar_count:
        out = put_cigar_text(out, record.cigar, record.cigar_count)
    else:
        out = put_character(out, c'*')
    out = put_character(out, c'\t')
    if record.mate_locus.contig == record.locus.contig != ABSENT:
        out = put_character(out, c'=')
    else:
        out = put_contig(out, &context.names, record.mate_locus.contig)
    out = put_character(put_number(put_character(out, c'\t'), record.mate_locus.position + 1), c'\t')
    out = put_character(put_signed(out, template_length(record.piece, record.item)), c'\t')
    out = put_character(put_text_or_star(out, record.bases + record.first_base, record.base_count), c'\t')
    return put_text_or_star(out, record.qualities, record.base_count)


cdef inline uint32_t index_bin(int64_t start, uint32_t span) noexcept nogil:
    """The smallest bin of a BAI that holds the stretch. Bins begin at 2^14 bases, and grow eightfold."""
    cdef int64_t last = start + max(span, 1u) - 1
    cdef uint32_t first_of_level = UNPLACED_BIN + 1
    cdef int shift = 14
    if start == ABSENT:
        return UNPLACED_BIN
    while first_of_level and start >> shift != last >> shift:
        first_of_level >>= 3
        shift += 3
    return first_of_level + (start >> shift) if first_of_level else 0


cdef inline char* put_bam_fields(char* out, const Record* record) noexcept nogil:
    cdef const Read* read = record.read
    out = put_binary(out, record.locus.contig, 4)
    out = put_binary(out, record.locus.position, 4)
    out = put_binary(out, read.name_length + 1, 1)
    out = put_binary(out, record.mapq, 1)
    out = put_binary(out, index_bin(record.locus.position, record.span), 2)
    out = put_binary(out, record.cigar_count, 2)
    out = put_binary(out, record.flags, 2)
    out = put_binary(out, record.base_count, 4)
    out = put_binary(out, record.mate_locus.contig, 4)
    out = put_binary(out, record.mate_locus.position, 4)
    out = put_binary(out, template_length(record.piece, record.item), 4)
    out = put_character(put_bytes(out, read.name, read.name_length), 0)
    cdef uint32_t number
    for number in range(record.cigar_count):
        out = put_binary(out, record.cigar[number], 4)
    out = put_packed_bases(out, record.bases + record.first_base, record.base_count)
    return put_binary_qualities(out, record.qualities, record.base_count)


cdef inline int append_record(Vector* block, Context* context, const Record* record) except -1 nogil:
    cdef char* start = <char*>reserve(block, block.count + room_for(context, record)) + block.count
    cdef uint32_t size
    cdef char* out
    if context.binary:
        out = put_tags(put_bam_fields(start + sizeof(size), record), context, record)
        size = out - start - sizeof(size)
        memcpy(start, &size, sizeof(size))
    else:
        out = put_character(put_tags(put_sam_fields(start, context, record), context, record), c'\n')
    block.count += out - start
    return 0


cdef Py_ssize_t fill_block(
    Vector* block, size_t size, Context* context, const Piece* piece, size_t number
) except -1 nogil:
    """Encode the records from `number` until the block is full, and return the first one left."""
    cdef Record record
    while number < piece.count and block.count < size:
        prefetch_reference(context.index, piece, number + PREFETCH_DISTANCE)
        if not piece.items[number].context_only:
            describe(context, piece, &piece.items[number], &record)
            append_record(block, context, &record)
        number += 1
    return number


cdef class Encoder:
    """Encodes for one thread: BAM records if `binary`, else SAM text. `read_group` is an ID."""

    cdef Context context
    cdef Vector name_starts
    cdef BufferPool pool
    cdef size_t block_size
    cdef tuple storage  # keeps alive what the context points into

    def __cinit__(
        self, StoredIndex index not None, options, bint binary, str read_group=None, size_t growth=1
    ):
        cdef list names = [name.encode() for name in index.names]
        cdef bytes characters = b"".join(names) + bytes(LANE)
        cdef bytes group = (read_group or "").encode() + bytes(LANE)
        cdef size_t* starts = <size_t*>reserve(&self.name_starts, (len(names) + 1) * sizeof(size_t))
        cdef bytes stays_soft = index.marked(ALT) if options.hard_clips else b""
        cdef Py_ssize_t contig
        starts[0] = 0
        for contig in range(len(names)):
            starts[contig + 1] = starts[contig] + len(names[contig])
        self.context.index = &index.view
        self.context.names = Names(characters, starts, max(map(len, names)))
        self.context.read_group = group
        self.context.read_group_length = len(group) - LANE
        self.context.binary = binary
        if stays_soft:
            self.context.stays_soft = stays_soft
        self.context.parts_as_secondary = options.parts_as_secondary
        self.pool = BufferPool()
        self.block_size = BLOCK_SIZE * max(growth, <size_t>1)
        self.storage = index, characters, group, stays_soft

    def __dealloc__(self):
        release(&self.name_starts)
        release(&self.context.scratch)
        release(&self.context.clipped_cigar)

    def encode(self, ReadBatch batch not None, Alignments alignments not None):
        """Yield the records in blocks of bounded size."""
        reserve(&alignments.tags, alignments.tags.count + LANE)  # values are copied in whole lanes
        cdef Piece piece = view_piece(batch, alignments)
        cdef size_t number = 0
        cdef Buffer block
        while number < piece.count:
            block = self.pool.take(self.block_size)
            with nogil:
                number = fill_block(&block.content, self.block_size, &self.context, &piece, number)
            yield memoryview(block)
