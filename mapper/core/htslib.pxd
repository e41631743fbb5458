"""The functions of pysam's htslib, to be called without the GIL.

Only its library is loaded, in a fifth of the time that pysam takes to import. Its functions are found by name
and its structures stay opaque, so we are built without pysam and work with any version of it.
"""

from libc.errno cimport errno
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef struct Text:  # kstring_t
    size_t length
    size_t capacity
    char* characters

cdef struct Functions:
    int (*hts_get_log_level)() noexcept nogil
    void (*hts_set_log_level)(int level) noexcept nogil
    void* (*hopen)(const char* name, const char* mode, ...) noexcept nogil
    void* (*hdopen)(int descriptor, const char* mode) noexcept nogil
    ssize_t (*hwrite2)(void* stream, const void* data, size_t size, size_t done) noexcept nogil
    void* (*bgzf_hopen)(void* stream, const char* mode) noexcept nogil
    int (*bgzf_getc)(void* source) noexcept nogil
    int (*bgzf_close)(void* source) noexcept nogil
    void* (*hts_hopen)(void* stream, const char* name, const char* mode) noexcept nogil
    int (*hts_set_fai_filename)(void* file, const char* fasta) noexcept nogil
    int (*hts_close)(void* file) noexcept nogil
    void* (*bam_hdr_read)(void* source) noexcept nogil
    int (*sam_hdr_write)(void* file, void* header) noexcept nogil
    void (*sam_hdr_destroy)(void* header) noexcept nogil
    void* (*bam_init1)() noexcept nogil
    int (*bam_read1)(void* source, void* record) noexcept nogil
    int (*sam_write1)(void* file, void* header, void* record) noexcept nogil
    int (*sam_format1)(void* header, void* record, Text* line) noexcept nogil
    void (*bam_destroy1)(void* record) noexcept nogil
    int (*sam_idx_init)(void* file, void* header, int bits, const char* name) noexcept nogil
    void* (*hts_idx_init)(int contigs, int kind, uint64_t offset, int bits, int levels) noexcept nogil
    int (*hts_idx_push)(void* index, int contig, int64_t start, int64_t end, uint64_t, bint) noexcept nogil
    int (*hts_idx_finish)(void* index, uint64_t offset) noexcept nogil
    int (*hts_idx_save_as)(void* index, const char* data, const char* name, int kind) noexcept nogil
    int (*hts_idx_set_meta)(void* index, uint32_t size, const char* meta, bint is_copied) noexcept nogil
    void (*hts_idx_destroy)(void* index) noexcept nogil
    void (*hclose_abruptly)(void* stream) noexcept nogil
    void* (*sam_hdr_read)(void* file) noexcept nogil
    const char* (*sam_hdr_str)(void* header) noexcept nogil
    int (*sam_hdr_nref)(void* header) noexcept nogil
    const char* (*sam_hdr_tid2name)(void* header, int contig) noexcept nogil
    int64_t (*sam_hdr_tid2len)(void* header, int contig) noexcept nogil
    int (*sam_read1)(void* file, void* header, void* record) noexcept nogil


cdef inline int load_functions(Functions* functions) except -1:
    import ctypes
    from importlib import machinery, util

    names = """
        hts_get_log_level hts_set_log_level hopen hdopen hwrite2 bgzf_hopen bgzf_getc bgzf_close hts_hopen
        hts_set_fai_filename hts_close bam_hdr_read sam_hdr_write sam_hdr_destroy bam_init1 bam_read1
        sam_write1 sam_format1 bam_destroy1 sam_idx_init hts_idx_init hts_idx_push hts_idx_finish
        hts_idx_save_as hts_idx_set_meta hts_idx_destroy hclose_abruptly sam_hdr_read sam_hdr_str sam_hdr_nref
        sam_hdr_tid2name sam_hdr_tid2len sam_read1
    """  # in the order of `Functions`
    package = util.find_spec("pysam")
    module = package and machinery.PathFinder.find_spec("libchtslib", package.submodule_search_locations)
    if module is None:
        raise ModuleNotFoundError("No module named 'pysam.libchtslib'")
    library = ctypes.CDLL(module.origin)  # to call dlopen here would tie a wheel to the builder's C library
    for number, name in enumerate(names.split()):
        (<size_t*>functions)[number] = ctypes.cast(library[name], ctypes.c_void_p).value
    return 0


cdef inline int raise_failure(int cause) except -1 with gil:
    import os

    raise OSError(cause, os.strerror(cause) if cause else "htslib has refused the data")


cdef inline int require(bint has_succeeded) except -1 nogil:
    return 0 if has_succeeded else raise_failure(errno)
