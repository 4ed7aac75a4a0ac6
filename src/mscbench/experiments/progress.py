"""A progress bar on a terminal, and an occasional line anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec

LINE_EVERY_SECONDS = 15


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@contextlib.contextmanager
def show_progress(
    runs: int, enabled: bool, is_passing: bool = False
) -> Iterator[Callable[[int, float, float], None]]:
    """Show progress within the block, and yield `advance(runs, cost_spent, cost_left)` to update it.

    The time left is estimated from the cost and not the count of runs, since long runs come first. With
    `is_passing` the bar is removed at the end.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    has_bar = enabled and (console.is_terminal or (console.is_jupyter and bool(find_spec("ipywidgets"))))
    bar = Progress(
        BarColumn(),
        TextColumn("{task.description}"),
        console=console,
        disable=not has_bar,
        transient=is_passing,
    )
    task = bar.add_task(f"0/{runs} runs", total=1)
    started = printed_at = time.monotonic()
    ended = 0

    def advance(more_runs: int, spent: float, left: float) -> None:
        nonlocal ended, printed_at
        ended, now = ended + more_runs, time.monotonic()
        text = f"{ended}/{runs} runs in {duration_text(now - started)}"
        if spent and ended < runs:
            text += f", about {duration_text((now - started) * left / spent)} left"
        bar.update(task, completed=1 if ended == runs else spent / (spent + left + 1e-9), description=text)
        is_due = now - printed_at > LINE_EVERY_SECONDS or (more_runs and ended == runs and not is_passing)
        if enabled and not has_bar and is_due:
            print(text, file=sys.stderr)
            printed_at = now

    with bar if has_bar else contextlib.nullcontext():
        yield advance
