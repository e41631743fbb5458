"""Long work on threads of its own, which leaves the caller free to show progress and to be interrupted."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, wait
from typing import Any, Self, TypeVar

Result = TypeVar("Result")
Progress = Callable[[str, float], None]

POLL_SECONDS = 0.1


class Stage:
    """Jobs that share a measure of progress. Leaving the context abandons those that are still running."""

    def __init__(self, name: str, total: int, progress: Progress | None) -> None:
        self._name = name
        self._total = total
        self._progress = progress
        self._steps: list[int] = []
        self._jobs: list[Future[Any]] = []
        self._abandoned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._abandoned = True

    def advance(self, amount: int) -> None:
        if self._abandoned:
            raise CancelledError
        self._steps.append(amount)

    def start(self, work: Callable[[], Result]) -> Future[Result]:
        job: Future[Result] = Future()

        def run() -> None:
            try:
                job.set_result(work())
            except BaseException as error:
                job.set_exception(error)

        # An executor's threads are awaited at exit, and sorting a block can take seconds.
        threading.Thread(target=run, daemon=True).start()
        self._jobs.append(job)
        return job

    def run(self, work: Callable[[], Result]) -> Result:
        """Do the work, and wait for the other jobs too."""
        job = self.start(work)
        self.finish()
        return job.result()

    def finish(self) -> None:
        """Wait for the jobs started so far, and raise the first failure."""
        while self._jobs:
            finished, running = wait(self._jobs, POLL_SECONDS, FIRST_EXCEPTION)
            for job in finished:
                job.result()
            self._jobs = list(running)
            if self._progress:
                self._progress(self._name, sum(self._steps) / self._total)
