"""Takes snapshots again and again, whether or not the port stays."""

import io
import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live

from ..console import printable, progress
from .client import Line, PortError, connect
from .logbook import Logbook
from .snapshot import read_snapshot
from .view import Snapshot, draw, one_line

_EVENTS_SHOWN = 8
_LEAST_PAUSE_S = 0.1
"""The port is closed between two snapshots, so that another program gets its turn."""

Show = Callable[[Snapshot, str], None]


def watch(
    line: Line, interval_s: float, count: int | None, logbook: Logbook | None, quiet: bool
) -> Snapshot:
    """Returns the last of `count` snapshots, or the last before an interrupt.

    Only the first must succeed: a wrong path or baud rate is no reason to wait.
    """

    def take() -> Snapshot:
        with connect(line) as client:
            snapshot = read_snapshot(client) if quiet else read_snapshot(client, _EVENTS_SHOWN)
        if logbook:
            logbook.add(snapshot)
        return snapshot

    began = time.monotonic()
    snapshot = take()
    if count == 1:
        return snapshot
    with suppress(KeyboardInterrupt), _display(line, quiet) as show:
        show(snapshot, "")
        for _ in range(count - 1) if count else itertools.count():
            while True:
                time.sleep(max(_LEAST_PAUSE_S, began + interval_s - time.monotonic()))
                began = time.monotonic()
                try:
                    snapshot = take()
                    break
                except PortError as error:
                    show(snapshot, printable(str(error)))
            show(snapshot, "")
    return snapshot


@contextmanager
def _display(line: Line, quiet: bool) -> Iterator[Show]:
    console = Console()
    if console.is_terminal and not quiet:
        with Live(console=console, screen=True, auto_refresh=False) as live:
            yield lambda s, problem: live.update(draw(s, _title(line), problem), refresh=True)
        return
    waiting = False

    def show(snapshot: Snapshot, problem: str) -> None:
        nonlocal waiting
        if waiting != bool(problem):
            progress(f"waiting for {problem}" if problem else f"{_title(line)} is back")
        waiting = bool(problem)
        if not (quiet or problem):
            print(one_line(snapshot), flush=True)

    yield show


def as_text(line: Line, snapshot: Snapshot) -> str:
    console = Console(file=io.StringIO(), record=True)
    console.print(draw(snapshot, _title(line)))
    return "\n".join(row.rstrip() for row in console.export_text().splitlines())


def _title(line: Line) -> str:
    return printable(line.path)
