"""Checking of a recording's other leads before an alarm. True asystole or fibrillation shows in every lead."""

from collections.abc import Callable, Iterable

import numpy as np

from ecgrepro.inference.rhythm.episodes import PAUSE_SECONDS, OtherLeadCheck
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Labeller

# The seconds read before and after the period in question, and the seconds ignored at each end of it.
LEAD_IN, AHEAD, MARGIN = 20, 1, 0.3
# Another lead, as a function that creates its labeller, its sampling rate, and a function that reads its samples
# between two indices.
OtherLead = tuple[Callable[[], Labeller], float, Callable[[int, int], np.ndarray]]


def _shows_ordinary_beats(lead: OtherLead, start: float, end: float) -> bool:
    """Return whether a lead is readable from `start` to `end`, with mostly narrow beats and no long gap."""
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


def make_other_lead_check(leads: Callable[[], Iterable[OtherLead]]) -> OtherLeadCheck:
    """Return a function that tells whether any of the other leads shows ordinary beats between two times.

    `leads` is called only when there is an alarm to check, because opening the leads can be slow.
    """
    return lambda start, end: any(_shows_ordinary_beats(lead, start, end) for lead in leads())
