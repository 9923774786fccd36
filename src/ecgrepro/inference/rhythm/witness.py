"""Asking a recording's other leads before an alarm. A heart that stops, or fibrillates, does so in every lead."""

from collections.abc import Callable, Iterable

import numpy as np

from ecgrepro.inference.rhythm.episodes import PAUSE_SECONDS, Witness
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Labeller

LEAD_IN, AHEAD, MARGIN = 20, 1, 0.3  # seconds
# A lead: a new labeller for it, its rate, and its samples from one index to another.
OtherLead = tuple[Callable[[], Labeller], float, Callable[[int, int], np.ndarray]]


def _shows_ordinary_beats(lead: OtherLead, start: float, end: float) -> bool:
    new_labeller, rate, between = lead
    first = max(0, int(start) - LEAD_IN)
    labeller = new_labeller()
    rows = labeller.push(between(round(first * rate), round((end + AHEAD) * rate)), last=True)
    start, end = start - first, end - first
    inside = [row for row in rows if start + MARGIN < row.start < end - MARGIN and row.label != UNREADABLE]
    longest_gap = np.diff([start, *(row.start for row in inside), end]).max()
    is_clear = labeller.ordinary[int(start) : int(np.ceil(end))].all()
    are_narrow = sum(row.label in ("N", "S") for row in inside) > 0.75 * len(inside)
    return bool(is_clear and are_narrow and longest_gap < PAUSE_SECONDS - 1)


def witness_of(leads: Callable[[], Iterable[OtherLead]]) -> Witness:
    """`leads` is called only when there is an alarm to check, since opening them can take long."""
    return lambda start, end: any(_shows_ordinary_beats(lead, start, end) for lead in leads())
