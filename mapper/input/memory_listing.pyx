"""Python's strings as text in the chunker's "listed" layout."""

from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.string cimport memchr, memcpy

from mapper.core.vector cimport Vector, append_many, release

from mapper.input.sources import PIECE_SIZE, SourceError

NO_READ = "is neither bases nor (name, bases[, qualities]), each as text or bytes"


cdef int add_line(Vector* text, object letters) except -1:
    cdef const char* start
    cdef Py_ssize_t size
    if isinstance(letters, bytes):
        start, size = letters, len(letters)
    elif isinstance(letters, str):
        start = PyUnicode_AsUTF8AndSize(letters, &size)
    else:
        raise SourceError(NO_READ)
    if memchr(start, c"\n", size) != NULL or memchr(start, c"\r", size) != NULL:
        raise SourceError("has a line end in its name, bases or qualities")
    memcpy(append_many(text, size + 1, 1), start, size)
    text.data[text.count - 1] = c"\n"
    return 0


cdef int add_read(Vector* text, object read, size_t number) except -1:
    if isinstance(read, (str, bytes)):
        read = str(number), read
    elif not isinstance(read, (tuple, list)) or not 2 <= len(read) <= 3:
        raise SourceError(NO_READ)
    memcpy(append_many(text, 1, 1), b"@", 1)
    add_line(text, read[0])
    add_line(text, read[1])
    add_line(text, b"0")  # a letter with none of the marks
    return add_line(text, b"" if len(read) == 2 or read[2] is None else read[2])


def list_reads(reads):
    """Yield pieces of text, and only then raise a fault. A read without a name has its number, from 1."""
    cdef Vector text = Vector(NULL, 0, 0)
    cdef size_t sound = 0, number = 0, piece_size = PIECE_SIZE
    failure = None
    try:
        for read in reads:
            number += 1
            try:
                add_read(&text, read, number)
            except (SourceError, UnicodeEncodeError) as cause:
                failure = cause if isinstance(cause, SourceError) else SourceError("is not valid Unicode")
                break
            if text.count >= piece_size:
                yield text.data[: text.count]
                text.count = 0
            sound = text.count
        yield text.data[:sound] if sound else b""
    finally:
        release(&text)
    if failure:
        raise failure
