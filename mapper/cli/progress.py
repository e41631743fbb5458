"""A progress bar, on a terminal only."""

import contextlib
import os
from collections.abc import Callable, Iterator

from mapper.core.destination import descriptor_of


@contextlib.contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[str, float | None], None] | None]:
    """Give a function that takes what is being done and its fraction done, or None if nothing is shown."""
    if not (wanted and os.isatty(2)):
        yield None
        return
    from rich import console, progress  # slower to import than a small run is to map

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True, soft_wrap=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=True,  # a warning is then printed above the bar, not across it
    ) as bar:
        bar.console.show_cursor()  # a killed process could not give it back
        task = bar.add_task("starting", total=None)

        def show(activity: str, fraction: float | None) -> None:
            bar.tasks[0].total = None if fraction is None else 1  # `update` cannot make a total unknown again
            bar.update(
                task, description=activity, completed=min(fraction or 0, 0.999)
            )  # 1 would stop the clock

        yield show


def is_terminal(output: str) -> bool:
    """Whether an output would run into the bar."""
    descriptor = descriptor_of(output)
    return descriptor is not None and os.isatty(descriptor)
