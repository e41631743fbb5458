"""CRAM from one descriptor becomes BAM of level 0 on another, through htslib and without the GIL."""

from mapper.core.htslib cimport Functions, load_functions, require

import os


cdef enum:
    END_OF_RECORDS = -1

cdef Functions hts
load_functions(&hts)


cdef void* open_file(int descriptor, const char* access, const char* mode) except NULL nogil:
    """The file owns the descriptor."""
    cdef void* stream = hts.hdopen(descriptor, access)
    require(stream != NULL)
    cdef void* file = hts.hts_hopen(stream, b"-", mode)
    if file == NULL:
        hts.hclose_abruptly(stream)
    require(file != NULL)
    return file


cdef class CramDecoder:
    """Closes the descriptors that it is given. A failure is an OSError."""

    cdef void* file
    cdef void* header

    def __cinit__(self, int descriptor, int threads):
        cdef bytes options = b"r,decode_md=0" + (b",nthreads=%d" % threads if threads > 1 else b"")
        cdef const char* mode = options
        with nogil:
            self.file = open_file(descriptor, b"r", mode)
            self.header = hts.sam_hdr_read(self.file)
            require(self.header != NULL)

    def __dealloc__(self):
        with nogil:
            self.close()

    cdef void close(self) noexcept nogil:
        if self.file != NULL:
            hts.hts_close(self.file)
        hts.sam_hdr_destroy(self.header)
        self.file = self.header = NULL

    def header_text(self):
        cdef const char* text = hts.sam_hdr_str(self.header)
        return bytes() if text == NULL else <bytes>text

    def contigs(self):
        """Their names and lengths, as htslib understands the header."""
        return [
            (<bytes>hts.sam_hdr_tid2name(self.header, contig), hts.sam_hdr_tid2len(self.header, contig))
            for contig in range(hts.sam_hdr_nref(self.header))
        ]

    def use_reference(self, str fasta):
        require(hts.hts_set_fai_filename(self.file, os.fsencode(fasta)) >= 0)

    def decode_into(self, int descriptor):
        """Whether all records could be decoded. This is the last call."""
        cdef void* record = hts.bam_init1()
        cdef void* bam = NULL
        cdef int status = 0
        with nogil:
            try:
                bam = open_file(descriptor, b"w", b"wb0")  # older versions crash on BAM without blocks
                require(record != NULL and hts.sam_hdr_write(bam, self.header) >= 0)
                while status >= 0:
                    status = hts.sam_read1(self.file, self.header, record)
                    require(status < 0 or hts.sam_write1(bam, self.header, record) >= 0)
            finally:
                hts.bam_destroy1(record)
                self.close()
                if bam != NULL:
                    hts.hts_close(bam)
        return status == END_OF_RECORDS
