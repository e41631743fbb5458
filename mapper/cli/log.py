"""What a run of the mapper says while it works: a bar on a terminal, else a line a minute."""

import contextlib
import os
import shlex
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from mapper import __version__
from mapper.cli.ending import tell
from mapper.cli.progress import progress_bar

INTERVAL = 60.0  # seconds between lines


def duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


class Log:
    """The opening line waits for the next, or for the first reads, so that a refusal stays a single line."""

    def __init__(self, opening: str | None, is_quiet: bool = False) -> None:
        self.opening, self.is_quiet = opening, is_quiet
        self.bar: Callable[[str, float | None], None] | None = None
        self.lock = threading.Lock()
        self.start = self.mapping_start = time.monotonic()
        self.state: tuple[str, float | None, int] = ("waiting for the index or the first reads", None, 0)

    def tell(self, *messages: str) -> None:
        with self.lock:
            opening, self.opening = self.opening, None
            for message in () if self.is_quiet else filter(None, [opening, *messages]):
                tell(message)

    def warn(self, message: str) -> None:
        self.tell(f"warning: {message}")

    def progress(self, activity: str, fraction: float | None, reads: int) -> None:
        self.state = activity, fraction, reads
        if not reads:
            self.mapping_start = time.monotonic()
            self.tell()
        if self.bar is not None:
            self.bar(self.status(), fraction)

    def status(self) -> str:
        activity, fraction, reads = self.state
        if not reads:
            return activity
        if activity != "mapping":
            return f"{activity} {reads:,} reads"
        seconds = max(time.monotonic() - self.mapping_start, 1e-3)
        status = f"{reads:,} reads, {reads / seconds:,.0f} a second"
        if not fraction:
            return status
        left = seconds * (1 - fraction) / fraction
        return f"{status}, {'under a minute' if left < 60 else f'about {duration(left)}'} left"

    def tick(self, finished: threading.Event) -> None:
        while not finished.wait(INTERVAL):
            self.tell(f"after {duration(time.monotonic() - self.start)}: {self.status()}")


@contextlib.contextmanager
def open_log(index: str, reads: Sequence[str | None], output: str, is_quiet: bool) -> Iterator[Log]:
    if is_quiet or os.isatty(2):
        log = Log(None, is_quiet)
        with progress_bar(not is_quiet and not (output == "-" and os.isatty(1))) as log.bar:
            yield log
        return
    files = " and ".join(shlex.quote(name) for name in reads if name is not None)
    log, finished = Log(f"version {__version__}, mapping {files} to {shlex.quote(index)}"), threading.Event()
    with contextlib.suppress(RuntimeError):  # without a thread to spare, the run may still do
        threading.Thread(target=log.tick, args=[finished], name="eprmap log", daemon=True).start()
    try:
        yield log
    finally:
        finished.set()
