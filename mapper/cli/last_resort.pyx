"""Ways to end the process while a thread is stuck in compiled code, even one that holds the GIL."""

from libc.stdint cimport uint8_t
from posix.unistd cimport _exit, read, usleep


cdef extern from "mapper/cli/last_resort.h" nogil:
    void explain_crashes(int descriptor, const char* line)
    void end_for_change()

cdef bytes kept_line


def enforce_deadline(int signals, double grace):
    """Wait for a signal's number on the pipe, and exit `grace` seconds later."""
    cdef uint8_t number
    with nogil:
        while read(signals, &number, 1) != 1:  # the signal itself may break off the wait
            pass
        usleep(<unsigned int>(grace * 1e6))
        _exit(128 + number)


def guard_file(int descriptor, bytes line not None):
    """From now on, a bus error or a segmentation fault after a change to this file prints the line."""
    global kept_line
    kept_line = line
    explain_crashes(descriptor, kept_line)


def report_change():
    """Print that line, once, and exit with status 1."""
    with nogil:
        end_for_change()
