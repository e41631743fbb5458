"""The tags of a record. A new one is also listed in core/sam.py, so that no input can forge it."""

from libc.stdint cimport uint32_t
from libc.string cimport memchr, memcpy

from mapper.core.batch cimport ABSENT, AddedTag, Alignment, Read
from mapper.core.cigar cimport CIGAR_DELETION, CIGAR_MATCH, Operation, next_operation, walk_cigar
from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.strand_tags cimport Shown, follow_bases
from mapper.core.vector cimport reserve
from mapper.output.context cimport Context, Record, fetch_exons, put_contig
from mapper.output.fields cimport (
    begin_tag, end_text_tag, put_character, put_cigar_text, put_count_tag, put_integer_tag, put_number,
    put_parsed_tag,
)
from mapper.output.flags cimport cigar_of, is_mapped
from mapper.output.sequence cimport LANE, duplicate_score, mismatches_in_lane, put_bytes
from mapper.output.typed_tags cimport TypedValue, typed_value


cdef inline char* put_mismatches(char* out, const char* bases, const char* reference, uint32_t length,
                                 const char** run_start) noexcept nogil:
    """MD for one stretch without gaps. `run_start` is where, in the reference, the open run began."""
    cdef const char* mismatch
    cdef uint32_t mismatches, done = 0
    while done < length:
        mismatches = mismatches_in_lane(bases + done, reference + done)
        mismatches &= (1ULL << min(length - done, <uint32_t>LANE)) - 1
        while mismatches:
            mismatch = reference + done + trailing_zeros(mismatches)
            out = put_character(put_number(out, mismatch - run_start[0]), mismatch[0])
            run_start[0] = mismatch + 1
            mismatches &= mismatches - 1
        done += LANE
    return out


cdef inline char* put_differences(char* out, Context* context, const Record* record) except NULL nogil:
    """The value of MD."""
    if not record.item.errors:
        return put_number(out, record.exon_span)
    cdef const char* here = fetch_exons(context.index, record.piece, record.item, &context.scratch)
    cdef const char* run_start = here
    cdef const char* bases = record.bases
    cdef Operation operation = walk_cigar(cigar_of(record.piece, record.item), record.cigar_count)
    while next_operation(&operation):
        if operation.kind == CIGAR_MATCH:
            out = put_mismatches(out, bases + operation.read_offset, here, operation.length, &run_start)
            here += operation.length
        elif operation.kind == CIGAR_DELETION:
            out = put_bytes(put_character(put_number(out, here - run_start), c'^'), here, operation.length)
            here += operation.length
            run_start = here
    return put_number(out, here - run_start)


cdef inline char* put_other_parts(char* out, const Context* context, const Record* record) noexcept nogil:
    """The value of SA, the primary alignment first."""
    cdef const Alignment* part = record.first_part
    while part <= record.last_part:
        if part != record.item:
            out = put_character(put_contig(out, &context.names, part.contig), c',')
            out = put_character(put_number(out, part.position + 1), c',')
            out = put_character(put_character(out, c'-' if part.reverse else c'+'), c',')
            out = put_character(put_cigar_text(out, cigar_of(record.piece, part), part.cigar_count), c',')
            out = put_character(put_number(out, part.mapq), c',')
            out = put_character(put_number(out, part.errors), c';')
        part += 1
    return out


cdef inline char* put_rivals(char* out, const Context* context, const Record* record) noexcept nogil:
    """XA, if the record has rivals."""
    cdef const Alignment* rival = record.last_part
    cdef char* start = out
    while rival < record.last_rival:
        rival += 1
        if record.first_part + rival.part == record.item:
            out = begin_tag(out, b"XA", c'Z', context.binary) if out == start else out
            out = put_character(put_contig(out, &context.names, rival.contig), c',')
            out = put_number(put_character(out, c'-' if rival.reverse else c'+'), rival.position + 1)
            out = put_cigar_text(put_character(out, c','), cigar_of(record.piece, rival), rival.cigar_count)
            out = put_character(put_number(put_character(out, c','), rival.errors), c';')
    return out if out == start else end_text_tag(out, context.binary)


cdef inline char* put_added_tag(
    char* out, const AddedTag* tag, const Record* record, bint binary
) noexcept nogil:
    cdef const TypedValue* typed = typed_value(tag)
    cdef const char* text = <const char*>(tag + 1) + (record.first_base if tag.is_per_base else 0)
    if typed == NULL:
        out = begin_tag(out, tag.name, c'Z', binary)
        out = put_bytes(out, text, record.base_count if tag.is_per_base else tag.length)
        return end_text_tag(out, binary)
    if typed.kind == c'i':
        return put_integer_tag(out, tag.name, typed.value, binary)
    return put_character(begin_tag(out, tag.name, typed.kind, binary), typed.value)


cdef inline char* put_added_tags(char* out, const Record* record, bint binary) noexcept nogil:
    cdef const AddedTag* tag
    cdef size_t done = 0
    while done < record.item.tags_size:
        tag = <const AddedTag*>(record.piece.tags + record.item.tags_start + done)
        out = put_added_tag(out, tag, record, binary)
        done += sizeof(AddedTag) + tag.length
    return out


cdef inline char* put_alignment_tags(char* out, Context* context, const Record* record) except NULL nogil:
    cdef const Alignment* item = record.item
    cdef bint binary = context.binary
    out = put_added_tags(out, record, binary)
    out = put_count_tag(out, b"NM", item.errors, binary)
    out = end_text_tag(put_differences(begin_tag(out, b"MD", c'Z', binary), context, record), binary)
    out = put_integer_tag(out, b"AS", item.score, binary)
    if item.other_score != ABSENT:
        out = put_integer_tag(out, b"XS", item.other_score, binary)
    out = put_count_tag(out, b"X0", item.best_hits, binary)
    out = put_count_tag(out, b"NH", item.record_count, binary)
    if record.first_part != record.last_part:
        out = end_text_tag(put_other_parts(begin_tag(out, b"SA", c'Z', binary), context, record), binary)
    return put_rivals(out, context, record)


cdef inline char* put_mate_tags(char* out, const Record* record, bint binary) noexcept nogil:
    cdef const Read* mate_read = &record.piece.reads[record.item.read ^ 1]
    if is_mapped(record.mate):
        out = begin_tag(out, b"MC", c'Z', binary)
        out = put_cigar_text(out, cigar_of(record.piece, record.mate), record.mate.cigar_count)
        out = put_count_tag(end_text_tag(out, binary), b"MQ", record.mate.mapq, binary)
    return put_count_tag(out, b"ms", duplicate_score(mate_read.qualities, mate_read.length), binary)


cdef inline char* put_text_copies(char* out, const Record* record) noexcept nogil:
    memcpy(out, record.read.tags, record.read.tags_length)
    cdef bint reverse = is_mapped(record.item) and record.item.reverse
    cdef Shown shown = Shown(record.read.length, reverse, record.first_base, record.base_count)
    return follow_bases(out, out + record.read.tags_length, shown)


cdef inline char* put_binary_copies(char* out, Context* context, const Record* record) except NULL nogil:
    # In a copy that ends in a tab, the C library cannot parse a number past the last field.
    cdef char* tab = <char*>reserve(&context.scratch, record.read.tags_length + 2)
    cdef char* end = put_text_copies(tab, record)
    cdef char* next_tab
    end[0], end[1] = c'\t', 0
    while tab < end:
        next_tab = <char*>memchr(tab + 1, c'\t', end - tab)
        out = put_parsed_tag(out, tab + 1, next_tab - tab - 1)
        tab = next_tab
    return out


cdef inline char* put_tags(char* out, Context* context, const Record* record) except NULL nogil:
    if is_mapped(record.item):
        out = put_alignment_tags(out, context, record)
    elif record.item.other_score != ABSENT:
        out = put_count_tag(put_count_tag(out, b"AS", 0, context.binary), b"XS", 0, context.binary)
    out = put_count_tag(out, b"XK", record.item.searched_errors, context.binary)
    if record.mate != NULL:
        out = put_mate_tags(out, record, context.binary)
    if context.read_group_length:
        out = begin_tag(out, b"RG", c'Z', context.binary)
        out = end_text_tag(put_bytes(out, context.read_group, context.read_group_length), context.binary)
    if record.read.tags_length:
        out = put_binary_copies(out, context, record) if context.binary else put_text_copies(out, record)
    return out
