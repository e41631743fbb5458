"""What many threads would gain on the way to a sorted, marked BAM, measured on few cores. Prints JSON.

    python -m scripts.benchmark.many_threads shares|simulate INDEX READS MATES

`shares` samples the CPU time of a real run. Only the workers and the threads of a pool count as parallel,
and only while they neither hold the GIL, nor take a chunk, nor hand one in. Opening the index is left out.

`simulate` notes the time and the result of each chunk and task, and runs again with a wait in its place.
All the rest is real: cutting chunks, ordering, planning, indexing, writing, and the queue for the GIL.
"""

import argparse
import contextlib
import ctypes
import itertools
import json
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from mapper.core.options import Options
from mapper.core.threads import Pool, RunAhead, tokens
from mapper.index.file import open_index
from mapper.input import decompression
from mapper.output.sorting.sorter import Slabs
from mapper.pipeline import run
from mapper.pipeline.ordering import OrderedWriter
from mapper.pipeline.workers import Worker

KINDS = ("the main thread", "reading", "ordering and writing", "parallel", "inflating gzip")
MAIN, READING, ORDERING, PARALLEL, GZIP = range(len(KINDS))
SORT_MEMORY = 256 << 20
THREADS = (16, 32, 64)
REPLAYS = 3
TICK = 1000  # microseconds, or the kernel's own if that is longer
LONGEST_WAIT = 0.002  # seconds, after which a stand-in takes the GIL for its share

Run = Callable[[int], float]  # from threads to seconds


class Sampler:
    def __init__(self, folder: Path) -> None:
        source, library = Path(__file__).with_name("sampler.c"), folder / "sampler.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        self.library = ctypes.PyDLL(str(library))
        self.stand_in = ctypes.CDLL(str(library)).stand_in  # without the GIL
        self.stand_in.argtypes = [ctypes.c_long]

    def declared(self, kind: int, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            earlier = self.library.declare(kind)
            if (earlier, kind) == (PARALLEL, GZIP):  # blocks of BGZF
                self.library.declare(PARALLEL)
            try:
                return function(*arguments)
            finally:
                self.library.declare(earlier)

        return wrapper

    def shares(self, work: Callable[[], object]) -> dict[str, float]:
        """Percent of the CPU time, without that for plain gzip."""
        methods = [
            (RunAhead, "_make", READING),
            (Worker, "next_chunk", READING),
            (OrderedWriter, "put", ORDERING),
            (Worker, "work", PARALLEL),
            (Pool, "_work", PARALLEL),
            (decompression._Gzip, "readinto", GZIP),
        ]
        with contextlib.ExitStack() as stack:
            for owner, name, kind in methods:
                stack.enter_context(patch.object(owner, name, self.declared(kind, getattr(owner, name))))
            self.library.tick_every(TICK)
            stack.callback(self.library.tick_every, 0)
            work()
        ticks = (ctypes.c_long * 2 * len(KINDS)).in_dll(self.library, "ticks")
        serial = {KINDS[kind]: sum(ticks[kind]) for kind in (MAIN, READING, ORDERING)}
        serial["the GIL in parallel work"] = ticks[PARALLEL][True] + ticks[GZIP][True]
        serial["all serial work"] = sum(serial.values())
        total = serial["all serial work"] + ticks[PARALLEL][False]
        return {name: 100 * count / total for name, count in serial.items()}


class Recording:
    """The steps of each piece of parallel work: the CPU time that led to a result, and the result."""

    def __init__(self, stand_in: Callable[[int], None]) -> None:
        self.stand_in = stand_in
        self.steps: defaultdict[object, list[tuple[float, Any]]] = defaultdict(list)
        self.statistics: Any = None
        self.clock = threading.local()
        self.scale, self.gil_share = 1.0, 0.0

    @contextlib.contextmanager
    def replacing(self, do_task: Callable[..., Any], map_chunk: Callable[..., None]) -> Iterator[None]:
        """A task is known by its function, its stream and its number there, which depend on no thread."""
        pool_map, numbers = Pool.map, defaultdict[str, Iterator[int]](itertools.count)

        def numbered_map(pool: Pool, task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
            stream = task.__qualname__, next(numbers[task.__qualname__])
            named = (((stream, number), item) for number, item in enumerate(items))
            return pool_map(pool, lambda each: do_task(task, *each), named)

        with (
            patch.object(Pool, "map", numbered_map),
            patch.object(Worker, "map_chunk", map_chunk),
            patch.object(Slabs, "wasted", property(lambda _: 0, lambda *_: None), create=True),  # varies
        ):
            yield

    def note(self, name: object, result: Any) -> Any:
        self.steps[name].append((time.thread_time() - self.clock.start, result))
        return result

    def record(self, work: Callable[[], object]) -> None:
        real_map_chunk, real_put, real_gather = Worker.map_chunk, OrderedWriter.put, run.gather_statistics

        def do_task(task: Callable[[Any], Any], name: object, item: Any) -> Any:
            self.clock.start = time.thread_time()
            return self.note(name, task(item))

        def map_chunk(worker: Worker, chunk: Any) -> None:
            self.clock.start = time.thread_time()
            real_map_chunk(worker, chunk)

        def put(writer: OrderedWriter, chunk: int, block: Any) -> None:
            real_put(writer, chunk, self.note(chunk, block))
            self.clock.start = time.thread_time()

        def gather_statistics(*arguments: Any) -> Any:
            self.statistics = real_gather(*arguments)
            return self.statistics

        with (
            self.replacing(do_task, map_chunk),
            patch.object(OrderedWriter, "put", put),
            patch.object(run, "gather_statistics", gather_statistics),
        ):
            work()

    def wait(self, seconds: float) -> None:
        """As long as the work, of which it spends the measured share with the GIL."""
        count = 1 + int(seconds / LONGEST_WAIT)
        piece = self.scale * seconds / count
        self.cores.get()
        for _ in range(count):
            self.stand_in(int(1e9 * piece * (1 - self.gil_share)))
            end = time.perf_counter() + piece * self.gil_share
            while time.perf_counter() < end:
                pass
        self.cores.put(True)

    def replay(self, timed_run: Run, threads: int) -> float:
        """No more waits than `threads` go on at once, though a spill has threads beside the workers."""
        self.cores = tokens(threads)

        def do_task(task: object, name: object, item: object) -> Any:
            ((seconds, result),) = self.steps[name]
            self.wait(seconds)
            return result

        def map_chunk(worker: Worker, chunk: object) -> None:
            for seconds, block in self.steps[worker.chunk]:
                self.wait(seconds)
                worker.writer.put(worker.chunk, block)

        with (
            self.replacing(do_task, map_chunk),
            patch.object(run, "gather_statistics", lambda *_: self.statistics),
        ):
            return timed_run(threads)


def simulate(timed_run: Run, sampler: Sampler, output: Path) -> dict[str, dict[str, float]]:
    """The waits are scaled to a real run's parallel time, as keeping all results slows the recorded one."""
    start = time.process_time()
    timed_run(1)
    one_thread = time.process_time() - start
    expected = output.read_bytes()
    shares = sampler.shares(partial(timed_run, THREADS[0]))
    recording = Recording(sampler.stand_in)
    recording.record(partial(timed_run, THREADS[0]))
    recording.gil_share = shares["the GIL in parallel work"] / 100
    parallel = one_thread * (1 - shares["all serial work"] / 100 + recording.gil_share)
    recording.scale = parallel / sum(seconds for steps in recording.steps.values() for seconds, _ in steps)
    rows = {"one thread, in CPU time": {"wall": one_thread}}
    for threads in THREADS:
        start = time.process_time()
        wall = min(recording.replay(timed_run, threads) for _ in range(REPLAYS))
        cpu = (time.process_time() - start) / REPLAYS  # all on this machine's few cores
        if output.read_bytes() != expected:
            raise RuntimeError(f"the BAM of {threads} threads differs from that of one")
        rows[f"{threads} threads, simulated"] = {"cpu": cpu, "wall": wall, "speed_up": one_thread / wall}
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=("shares", "simulate"))
    for name in ("index", "reads", "mates"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    index = open_index(arguments.index)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        output, sampler = Path(folder, "out.bam"), Sampler(Path(folder).resolve())

        def timed_run(threads: int) -> float:
            output.unlink(missing_ok=True)
            settings = {"sort": True, "mark_duplicates": True, "sort_memory": SORT_MEMORY}
            options = Options.given(output=output, threads=threads, **settings)
            start = time.perf_counter()
            run.align_files(index, arguments.reads, arguments.mates, options)
            return time.perf_counter() - start

        if arguments.task == "simulate":
            rows = simulate(timed_run, sampler, output)
        else:
            shares = sampler.shares(partial(timed_run, THREADS[0]))
            rows = {name: {"percent": percent} for name, percent in shares.items()}
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
