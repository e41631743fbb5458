"""What this processor can run."""

cdef extern from "mapper/core/intrinsics.h":
    bint processor_has_avx2()


def has_avx2():
    return processor_has_avx2()
