"""Give reads their UMI as RX, and their cell barcode as CR and CB: from the name, a tag or another file.

Qualities, where they are known, become QX and CY. CB comes last, so that a later stage can drop it.
"""

from libc.string cimport memcmp, memcpy, memset

from mapper.core.barcodes cimport (
    FIELD_HEAD_SIZE, LONGEST_BARCODE, NO_BASE, Letters, base_code, find_tag, is_named, next_field,
)
from mapper.core.batch cimport READ_PADDING, Read, ReadBatch, read_at
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport Vector, append_items, append_many, reserve

from mapper.core.errors import EprmapError, quoted
from mapper.input.mixed_batch import MixedBatch

QUALITY_TAGS = {"RX": b"QX", "OX": b"BZ", "UR": b"UY", "CR": b"CY", "BC": b"QT"}


cdef enum:
    SHORTEST_IN_NAME = 3  # bases; fewer may be part of any name

cdef enum Kind:
    NOWHERE
    IN_NAME
    IN_TAG
    IN_FILE

cdef struct Source:
    Kind kind
    char[2] tag
    char[2] quality_tag
    const Read* records  # of its file, one for each read or pair

cdef struct Barcode:
    Letters bases
    const char* qualities  # or NULL


cdef int refuse(const Read* read, str cause) except -1:
    raise EprmapError(f"read {quoted(read.name[: read.name_length])}: {cause}")


cdef inline bint is_base(char letter) noexcept nogil:
    return base_code(letter) != NO_BASE or letter in b"Nn"


cdef inline bint is_joint(char letter) noexcept nogil:
    return letter in b"+-_"


cdef inline size_t start_of_part(const char* name, size_t end) noexcept nogil:
    """Of the bases that stop at `end`, with the `r` by which BCL Convert marks a reversed index read."""
    cdef size_t start = end
    while start and is_base(name[start - 1]):
        start -= 1
    if end - start < SHORTEST_IN_NAME:
        return end
    start -= start > 0 and name[start - 1] == c"r"
    return start if start and name[start - 1] in b":_#+-" else end


cdef inline size_t start_of_parts(const char* name, size_t end, bint across_underscores) noexcept nogil:
    cdef size_t earlier, start = start_of_part(name, end)
    while start < end and is_joint(name[start - 1]) and (across_underscores or name[start - 1] != c"_"):
        earlier = start_of_part(name, start - 1)
        if earlier == start - 1:
            break
        start = earlier
    return start


cdef inline Letters end_of_name(const char* name, size_t end, bint is_alone) noexcept nogil:
    """An underscore parts cell and UMI, as in UMI-tools; but in fastp's :A_B and :UMI_A_B it joins a UMI."""
    cdef size_t start = start_of_parts(name, end, is_alone)
    cdef bint follows_prefix = start > 4 and memcmp(name + start - 5, b":UMI_", 5) == 0
    if not follows_prefix and (start == 0 or name[start - 1] != c":"):
        start = start_of_parts(name, end, False)
    return Letters(name + start, end - start)


cdef inline size_t template_name_length(const Read* read) noexcept nogil:
    cdef const char* ending = read.name + read.name_length - 2
    return read.name_length - 2 * (read.name_length > 2 and ending[0] == c"/" and c"0" <= ending[1] <= c"9")


cdef inline int take_from_name(const Read* read, size_t* end, bint is_alone, Barcode* out) except -1 nogil:
    cdef Letters bases = end_of_name(read.name, end[0], is_alone)
    if bases.length == 0:
        with gil:
            refuse(read, "its name does not end in a barcode, as in NAME:UMI, NAME_UMI or NAME_CELL_UMI")
    end[0] -= bases.length + 1
    out.bases = bases
    return 0


cdef inline int take_from_tag(
    const Source* source, const Read* first, const Read* last, Barcode* out
) except -1 nogil:
    cdef Letters bases = find_tag(first, source.tag), others = find_tag(last, source.tag)
    if bases.length == 0:
        first, bases = last, others
    if others.length and (bases.length != others.length or memcmp(bases.start, others.start, bases.length)):
        with gil:
            refuse(first, f"its mates differ in {source.tag[:2].decode()}; give both the same, such as A-B")
    cdef Letters qualities = find_tag(first, source.quality_tag)
    out.bases = bases
    if qualities.length == bases.length:
        out.qualities = qualities.start
    return 0


cdef inline char* put_field(Vector* out, const char* name, const char* value, size_t size) except NULL nogil:
    cdef char* field = <char*>append_many(out, FIELD_HEAD_SIZE + size, 1)
    memcpy(field, b"\tXX:Z:", FIELD_HEAD_SIZE)
    memcpy(field + 1, name, 2)
    return <char*>memcpy(field + FIELD_HEAD_SIZE, value, size)


cdef inline int put_umi(Vector* out, const Read* read, Barcode umi) except -1 nogil:
    """In capitals, with a hyphen between its parts, as SAM recommends."""
    cdef char* start = put_field(out, b"RX", umi.bases.start, umi.bases.length)
    cdef char letter, last = c"-"
    cdef size_t place, length = 0
    for place in range(umi.bases.length):
        letter = start[place]
        if is_base(letter) or is_joint(letter):
            start[length] = last = c"-" if is_joint(letter) else letter & ~0x20
            length += 1
        elif letter != c"r" or last != c"-":
            with gil:
                refuse(read, f"its UMI {quoted(umi.bases.start[: umi.bases.length])} is not made of bases")
    out.count -= umi.bases.length - length
    if umi.qualities != NULL and length == umi.bases.length:
        put_field(out, b"QX", umi.qualities, length)
    return 0


cdef Source source_of(str given):
    cdef Source source
    memset(&source, 0, sizeof(source))
    if given == "name":
        source.kind = IN_NAME
    elif given == "file":
        source.kind = IN_FILE
    elif given is not None:
        source.kind = IN_TAG
        source.tag = list(given.encode())
        source.quality_tag = list(QUALITY_TAGS.get(given, b"--"))
    return source


cdef class BarcodeTagger:
    """Any number of threads may use one at once."""

    cdef Source umi, cell
    cdef bint keeps_tags, keeps_raw_cell
    cdef str label
    cdef BufferPool pool

    def __cinit__(self, str umi, str cell, bint keeps_tags, str label):
        """A source is "name", "file", a tag or None. The reads' other tags stay if `keeps_tags`."""
        self.umi, self.cell, self.keeps_tags, self.label = source_of(umi), source_of(cell), keeps_tags, label
        self.keeps_raw_cell = keeps_tags and cell == "CB"
        self.pool = BufferPool()

    cdef inline int take(
        self, const Source* source, ReadBatch batch, size_t number, size_t* name_end, Barcode* out
    ) except -1 nogil:
        """For the read or pair of this number."""
        cdef const Read* first = read_at(batch, number * (1 + batch.paired))
        out.bases.length, out.qualities = 0, NULL
        if source.kind == IN_NAME:
            take_from_name(first, name_end, self.umi.kind != self.cell.kind, out)
        elif source.kind == IN_TAG:
            take_from_tag(source, first, first + batch.paired, out)
        elif source.kind == IN_FILE:
            out.bases = Letters(source.records[number].bases, source.records[number].length)
            out.qualities = source.records[number].qualities
        if out.bases.length > LONGEST_BARCODE:
            with gil:
                refuse(first, f"its barcode has {out.bases.length} letters, more than {<int>LONGEST_BARCODE}")
        return 0

    cdef inline bint is_replaced(self, Letters field, bint has_raw_cell) noexcept nogil:
        if is_named(field, b"RX") or is_named(field, b"QX"):
            return self.umi.kind != NOWHERE
        if is_named(field, b"CR") or is_named(field, b"CY"):
            return self.cell.kind != NOWHERE and not has_raw_cell
        return is_named(field, b"CB") and self.cell.kind != NOWHERE

    cdef inline int write_tags(self, Vector* out, Read* read, Barcode umi, Barcode cell) except -1 nogil:
        cdef size_t start = out.count
        cdef bint has_raw_cell = self.keeps_raw_cell and find_tag(read, b"CR").length > 0
        cdef Letters field = next_field(read, Letters(read.tags, 0))
        while field.length and self.keeps_tags:
            if not self.is_replaced(field, has_raw_cell):
                append_items(out, field.start, field.length, 1)
            field = next_field(read, field)
        if umi.bases.length:
            put_umi(out, read, umi)
        if cell.bases.length and not has_raw_cell:
            put_field(out, b"CR", cell.bases.start, cell.bases.length)
            if cell.qualities != NULL:
                put_field(out, b"CY", cell.qualities, cell.bases.length)
        if cell.bases.length:
            put_field(out, b"CB", cell.bases.start, cell.bases.length)
        read.tags_length = out.count - start
        return 0

    cdef int tag_reads(self, Vector* out, ReadBatch batch, Source umis, Source cells) except -1 nogil:
        cdef size_t name_end, number, mate, mates = 1 + batch.paired
        cdef Read* first
        cdef Barcode umi, cell
        for number in range(batch.reads.count // mates):
            first = read_at(batch, number * mates)
            name_end = template_name_length(first)
            self.take(&umis, batch, number, &name_end, &umi)
            self.take(&cells, batch, number, &name_end, &cell)
            for mate in range(mates):
                self.write_tags(out, first + mate, umi, cell)
        cdef const char* tags = <char*>reserve(out, out.count + READ_PADDING)
        for number in range(batch.reads.count):
            read_at(batch, number).tags = tags
            tags += read_at(batch, number).tags_length
        return 0

    cdef tag_mixed(self, ReadBatch batch):
        cdef ReadBatch part
        batch.reads.count = 0
        for part in (batch.pairs, batch.singles):
            self.tag(part)
            append_items(&batch.reads, part.reads.data, part.reads.count, sizeof(Read))

    def tag(self, ReadBatch batch not None, ReadBatch umis=None, ReadBatch cells=None):
        """`umis` and `cells` are the records of their files, which `first_misfit` has passed."""
        if isinstance(batch, MixedBatch):
            return self.tag_mixed(batch)
        cdef Source umi = self.umi, cell = self.cell
        cdef Buffer tags = self.pool.take(0)
        umi.records = NULL if umis is None else read_at(umis, 0)
        cell.records = NULL if cells is None else read_at(cells, 0)
        try:
            with nogil:
                self.tag_reads(&tags.content, batch, umi, cell)
        except EprmapError as cause:
            raise EprmapError(f"{self.label}: {cause}") from None
        batch.storage = batch.storage, tags


def tag_values(ReadBatch batch not None, bytes name not None):
    """That of each read or pair; empty if it has none."""
    cdef Letters value
    values = []
    for number in range(0, batch.reads.count, 1 + batch.paired):
        value = find_tag(read_at(batch, number), name)
        values.append(value.start[: value.length])
    return values


cdef inline bint names_agree(const Read* read, const Read* record) noexcept nogil:
    """The SRA may end a name in .1, .2 or .3, which mates have lost by now."""
    cdef size_t length = template_name_length(read), other = template_name_length(record)
    if other == length + 2 and record.name[length] in b"._" and record.name[length + 1] in b"1234":
        other = length
    return length == other and memcmp(read.name, record.name, length) == 0


def first_misfit(ReadBatch batch not None, ReadBatch records not None, size_t length):
    """The number of the first barcode that is not its read's or not so long, and the cause; or None."""
    cdef size_t number = 0, mates = 1 + batch.paired
    cdef const Read* read = read_at(batch, 0)
    cdef const Read* record = read_at(records, 0)
    if records.reads.count * mates != batch.reads.count:
        raise ValueError("there must be one barcode for each read or pair")
    with nogil:
        while number < records.reads.count and record.length == length > 0 and names_agree(read, record):
            number, read, record = number + 1, read + mates, record + 1
    if number == records.reads.count:
        return None
    name = quoted(record.name[: record.name_length])
    if not names_agree(read, record):
        due = quoted(read.name[: read.name_length])
        return number, f"{name} is not the read {due}; the files are out of step"
    if record.length == 0:
        return number, f"{name} has no bases"
    return number, f"{name} has {record.length} bases, and the barcodes before it {length}"
