"""An open index: the sections of its file, checked against each other and tied into one `Index`."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint64_t

from mapper.index.bits cimport Numbers
from mapper.index.buffers cimport address_of
from mapper.index.dictionary cimport RankDictionary
from mapper.index.locate cimport samples_in
from mapper.index.text cimport FETCH_OVERRUN, fetch_sequence
from mapper.index.view cimport Index, Run

from mapper.index.layout import CIRCULAR
from mapper.index.transcripts import STRANDS, Transcripts

MD5_BYTES = 16


cdef int check_transcripts(const Index* index, transcripts) except -1:
    cdef const uint64_t* bounds = <const uint64_t*>address_of(transcripts.bounds, 0)
    cdef const uint64_t* firsts = <const uint64_t*>address_of(transcripts.firsts, 0)
    cdef const uint64_t* starts = index.contig_starts
    cdef uint64_t count = len(transcripts), exon_count = len(transcripts.bounds) // 2, contig = 0
    cdef uint64_t number, place
    if not count or firsts[0] or firsts[count] != exon_count or transcripts.strands.translate(None, STRANDS):
        raise ValueError("its transcripts do not add up")
    for number in range(count):
        if not firsts[number] + 2 <= firsts[number + 1] <= exon_count:
            raise ValueError("its transcripts do not add up")
        while contig + 1 < index.contig_count and starts[contig + 1] <= bounds[2 * firsts[number]]:
            contig += 1
        for place in range(2 * firsts[number] + 1, 2 * firsts[number + 1]):
            if not starts[contig] <= bounds[place - 1] < bounds[place] <= starts[contig + 1]:
                raise ValueError("its exons are out of order")
    return 0


cdef class StoredIndex:
    """Made by `open_index`. Raises ValueError if the sections, whose sizes fit the header, disagree."""

    def __cinit__(self, path, header, alphabet, dict sections not None):
        self.path = path
        self.header = header
        self.alphabet = alphabet
        self.sections = sections
        self.view.length = header.length
        self.view.indexed_length = header.indexed_length
        self.view.symbol_count = header.indexed_symbols
        self.view.bidirectional = header.bidirectional
        self.view.kmer_length = header.kmer_length
        self.view.samples = samples_in(address_of(sections["samples"], 0), header.width, header.sa_sampling)
        self.view.kmer_rows = Numbers(address_of(sections["k-mers"], 0), header.width)
        self.attach_contigs()
        self.attach_text()
        self.attach_dictionary(0, "forward")
        if header.bidirectional:
            self.attach_dictionary(1, "reverse")
        if header.tiled:
            self.view.tiles = address_of(sections["tiles"], 0)
        if header.exon_count:
            check_transcripts(&self.view, self.transcripts)

    cdef int attach_contigs(self) except -1:
        cdef uint64_t count = self.header.contig_count, contig
        cdef const uint64_t* starts = <const uint64_t*>address_of(self.sections["starts"], 8 * (count + 1))
        self.view.contig_count = count
        self.view.contig_starts = starts
        self.names = str(self.sections["names"], "utf-8").split("\n")
        self.lengths = [<object>starts[contig + 1] - <object>starts[contig] for contig in range(count)]
        if len(self.names) != len(self.lengths):
            raise ValueError("its contigs and their names differ in number")
        if starts[0] or starts[count] != self.view.length or min(self.lengths) < 1:
            raise ValueError("its contigs do not add up")
        self.circles = self.marked(CIRCULAR)
        if 1 in self.circles:
            self.view.circles = self.circles
        return 0

    cdef int attach_text(self) except -1:
        cdef uint64_t end = 0, number
        cdef const Run* run
        cdef uint8_t code
        cdef int place
        self.view.packed_text = self.header.packed_text
        self.view.text = address_of(self.sections["text"], 0)
        self.view.run_map = address_of(self.sections["run map"], 0)
        self.view.run_count = self.header.run_count
        self.view.runs = <const Run*>address_of(self.sections["runs"], self.view.run_count * sizeof(Run))
        for number in range(self.view.run_count):
            run = self.view.runs + number
            if not end <= run.start < self.view.length or not 0 < run.length <= self.view.length - run.start:
                raise ValueError("its runs of ambiguous letters are out of order")
            end = run.start + run.length
        for place, code in enumerate(self.alphabet.symbol_codes):
            self.view.symbol_codes[place] = code
        for place, code in enumerate(self.alphabet.text_codes):
            self.view.letter_codes[place] = code
        return 0

    cdef int attach_dictionary(self, int side, str section) except -1:
        cdef uint64_t rows = self.view.indexed_length + 1
        dictionary = RankDictionary(self.header.symbol_count, rows, self.sections[section])
        if dictionary.rows != rows or dictionary.sentinel_row >= rows:
            raise ValueError(f"its {section} dictionary belongs to another text")
        self.view.dictionaries[side] = dictionary.view
        return 0

    @property
    def bidirectional(self):
        return self.view.bidirectional

    @property
    def checksums(self):
        """Each contig's MD5, as in SAM's M5."""
        if self.checksum_cache is None:
            digits = self.sections["digests"].hex(" ", MD5_BYTES)
            self.checksum_cache = digits.split()
        return self.checksum_cache

    @property
    def marks(self):
        """A byte of flags for each contig. Version 1 has none."""
        return bytes(self.sections.get("marks") or len(self.names))

    @property
    def transcripts(self):
        return Transcripts.stored_in(self.sections)

    def marked(self, mark):
        """For each contig, 1 if it has the mark and else 0."""
        return self.marks.translate(bytes([marks & mark != 0 for marks in range(256)]))

    @property
    def ambiguous_count(self):
        cdef uint64_t count = 0, number
        for number in range(self.view.run_count):
            count += self.view.runs[number].length
        return count

    def sequence(self, contig, start, stop):
        """The true letters of a stretch of a contig, in upper case."""
        if not 0 <= contig < self.view.contig_count:
            raise IndexError(f"there is no contig {contig}")
        cdef const uint64_t* ends = self.view.contig_starts + <uint64_t>contig
        if not 0 <= start <= stop <= ends[1] - ends[0]:
            raise IndexError(f"{start} to {stop} is not within contig {contig}")
        cdef uint64_t length = stop - start
        cdef bytes letters = PyBytes_FromStringAndSize(NULL, length + FETCH_OVERRUN)
        fetch_sequence(&self.view, ends[0] + <uint64_t>start, length, PyBytes_AS_STRING(letters))
        return letters[:length]
