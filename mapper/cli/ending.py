"""How the process ends: signals, errors as one line, and exit codes."""

import contextlib
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from mapper.cli.last_resort import enforce_deadline, guard_file, report_change
from mapper.core.errors import EprmapError, ReaderGoneError, printable

if TYPE_CHECKING:
    from mapper.index.mapped_file import MappedFile

FAILED = 1
INTERNAL_ERROR = 70
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
GRACE = 0.7  # seconds for cleaning up after a signal
WATCH_SECONDS = 0.1

guarded: list["MappedFile"] = []  # the command's index, once it is open


class Stopped(BaseException):
    """A signal came. It is no KeyboardInterrupt, which typer would turn into an exit code."""


def tell(message: str) -> None:
    """One line on standard error. That no one is listening is no reason to fail."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"eprmap: {printable(message)}", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def print_lines(lines: list[str]) -> None:
    from mapper.core.destination import STANDARD_STREAM, open_destination

    with open_destination(STANDARD_STREAM) as destination:
        destination.write("".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"))


def disarm_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)


def raise_stopped(number: int, frame: object) -> None:
    disarm_signals()  # a second one must not break off the cleaning up
    raise Stopped(number)


def watch_signals() -> None:
    """Python runs a handler only between calls, and one call into compiled code can take minutes."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    threading.Thread(
        target=enforce_deadline, args=[reading, GRACE], name="eprmap signals", daemon=True
    ).start()
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, raise_stopped)


def guard_index(file: "MappedFile") -> None:
    """A search in an index that is being overwritten may crash, fail in any way, or never end."""
    guard_file(file.descriptor, f"eprmap: error: {printable(file.change_message)}\n".encode())
    guarded[:] = [file]


def end_if_index_changed() -> None:
    try:
        for file in guarded:
            file.check_unchanged()
    except EprmapError:
        report_change()


def watch_index() -> None:
    while True:
        time.sleep(WATCH_SECONDS)
        end_if_index_changed()


def occupy_standard_descriptors() -> None:
    """If one was closed, a file of ours would take its number. Opened the wrong way, it fails when used."""
    for descriptor, mode in enumerate([os.O_WRONLY, os.O_RDONLY, os.O_RDONLY]):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, mode)


def die_of(number: int) -> NoReturn:
    """A shell stops a loop only if its child died of the signal itself."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


def report_failure(error: Exception) -> int:
    if isinstance(error, EprmapError):
        tell(f"error: {error}")
    elif isinstance(error, MemoryError):
        tell("error: out of memory; give the job more, or fewer threads")
    elif isinstance(error, OSError) and error.strerror:
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error.strerror}")
    elif hasattr(error, "format_message") and hasattr(error, "exit_code"):  # click's, or typer's copy of it
        command = getattr(getattr(error, "ctx", None), "command_path", "eprmap")
        tell(f"error: {' '.join(error.format_message().split())} (see {command} --help)")
        return int(error.exit_code)
    else:
        sys.excepthook(type(error), error, error.__traceback__)
        tell("error: this is a fault in eprmap; please report it with the lines above")
        return INTERNAL_ERROR
    return FAILED


def run_to_the_end(command: Callable[[], int]) -> NoReturn:
    occupy_standard_descriptors()
    try:
        watch_signals()
        threading.Thread(target=watch_index, name="eprmap index", daemon=True).start()
        status = command()
        disarm_signals()
    except Stopped as stopped:
        die_of(stopped.args[0])
    except ReaderGoneError:
        die_of(signal.SIGPIPE)
    except Exception as error:
        end_if_index_changed()
        os._exit(report_failure(error))  # workers may still be running, or stuck on a pipe
    gc.freeze()  # spares the interpreter a last search for garbage
    sys.exit(status)
