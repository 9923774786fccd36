"""The one rule, for a published figure and for a claim that one thing beats another."""

from dataclasses import dataclass, field
from typing import Any

from ecgrepro.evaluation.intervals import Estimate

TOLERANCE_POINTS = 2.0
AGREES = "agrees"
LOWER = "lower"
HIGHER = "higher"
INCONCLUSIVE = "inconclusive"
UNTESTED = "untested"
OUTCOMES = (AGREES, LOWER, HIGHER, INCONCLUSIVE, UNTESTED)
SAME = "same"
LESS_DATA = "less data"
ALTERED = "altered"
REDUCED_KINDS = ("less_data", "missing_classes", "smaller", "fewer_epochs")


@dataclass(frozen=True)
class Difference:
    """One way in which a run was not the paper's."""

    kind: str  # the key of its words: in the report's reasons.yaml, or under `reasons` in the study's paper.yaml
    values: dict[str, Any] = field(default_factory=dict)
    only_in_amount: bool = False  # of data
    comparable: bool = True  # False if another thing was measured, so that even a match shows nothing


NOT_RUN = Difference("not_run", comparable=False)


@dataclass(frozen=True)
class Verdict:
    outcome: str
    differences: list[Difference]
    gap: Estimate | None = None  # ours minus the paper's

    @property
    def fidelity(self) -> str:
        """It qualifies the outcome, and never changes it. What was not run has none."""
        if NOT_RUN in self.differences:
            return ""
        if not self.differences:
            return SAME
        return LESS_DATA if all(one.only_in_amount for one in self.differences) else ALTERED

    @property
    def is_counted(self) -> bool:
        """Return False for a claim that was tested only at a reduced size or on other data, which no tally counts."""
        is_reduced = any(one.kind in REDUCED_KINDS or one.values.get("other_data") for one in self.differences)
        return self.outcome == UNTESTED or not is_reduced


def _is_close(gap: Estimate) -> bool:
    return gap.low >= -TOLERANCE_POINTS and gap.high <= TOLERANCE_POINTS


def _verdict(agrees: bool, gap: Estimate, differences: list[Difference]) -> Verdict:
    """Written so that a missing interval decides nothing."""
    if not all(one.comparable for one in differences):
        return Verdict(UNTESTED, differences)
    if agrees:
        return Verdict(AGREES, differences, gap)
    if gap.high < 0:
        return Verdict(LOWER, differences, gap)
    return Verdict(HIGHER if gap.low > 0 else INCONCLUSIVE, differences, gap)


def of_figure(published: Estimate, measured: Estimate, differences: list[Difference]) -> Verdict:
    """Also for a claim that two things score about the same, where the figure is the change between them."""
    gap = measured.minus(published)
    return _verdict(_is_close(gap), gap, differences)


def of_gain(published: Estimate | None, measured: Estimate, differences: list[Difference]) -> Verdict:
    """However small the paper's gain, ours agrees only if it is shown to be one. None is a gain of no stated size."""
    gap = measured.minus(published or exactly(0))
    fits_its_size = published is None or _is_close(gap) or gap.low <= 0 <= gap.high
    return _verdict(measured.low > 0 and fits_its_size, gap, differences)


def exactly(value: float) -> Estimate:
    return Estimate(value, value, value)
