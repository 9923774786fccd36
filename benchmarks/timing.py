"""Timing helpers that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

OURS = "ecgrepro"
Side = TypeVar("Side")


@dataclass
class Timing:
    """The times that ecgrepro and each baseline took for one piece of work."""

    work: str
    unit: str = "s"
    sides: dict[str, list[float]] = field(default_factory=dict)  # each implementation's time in every repeat

    def add(self, side: str, time_taken: float) -> None:
        self.sides.setdefault(side, []).append(time_taken)


def seconds(work: Callable[[], object]) -> float:
    """Call `work`, and return the wall-clock time that it took."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def turns(sides: Sequence[Side], repeats: int) -> Iterator[Side]:
    """Yield each implementation once per repeat, in alternating order, so that drift in speed favours none."""
    for repeat in range(repeats):
        yield from reversed(sides) if repeat % 2 else sides


def python(folder: Path, *arguments: object) -> str:
    """Run Python with these arguments in `folder`, and return its output. Exit with its error if it fails."""
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stderr[-3000:]}\nThe benchmark stopped, because `{arguments[0]}` failed as shown above.")
    return done.stdout
