"""The rule that decides whether our result agrees with a published figure, or with a claimed improvement."""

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
    """One way in which our run differed from the paper's."""

    kind: str  # the key of its wording, in the report's reasons.yaml or under `reasons` in the study's paper.yaml
    values: dict[str, Any] = field(default_factory=dict)
    only_in_amount: bool = False  # True if only the amount of data differed
    comparable: bool = True  # False if we measured something else, so that even a match would prove nothing


NOT_TRAINED = Difference("not_run", comparable=False)


@dataclass(frozen=True)
class Verdict:
    """The outcome of comparing our result with the paper's, and the ways in which our run differed."""

    outcome: str
    differences: list[Difference]
    gap: Estimate | None = None  # our figure minus the paper's

    @property
    def fidelity(self) -> str:
        """Return how closely our run followed the paper: "same", "less data", "altered", or "" if it was not run.

        Fidelity qualifies the outcome, and never changes it.
        """
        if NOT_TRAINED in self.differences:
            return ""
        if not self.differences:
            return SAME
        return LESS_DATA if all(one.only_in_amount for one in self.differences) else ALTERED

    @property
    def is_counted(self) -> bool:
        """Return whether totals count this claim. They omit one tested only at a reduced size or on other data."""
        is_reduced = any(one.kind in REDUCED_KINDS or one.values.get("other_data") for one in self.differences)
        return self.outcome == UNTESTED or not is_reduced


def _is_within_tolerance(gap: Estimate) -> bool:
    return gap.low >= -TOLERANCE_POINTS and gap.high <= TOLERANCE_POINTS


def _verdict(agrees: bool, gap: Estimate, differences: list[Difference]) -> Verdict:
    """Return the verdict for a gap. Comparisons with NaN are false, so a gap without an interval is inconclusive."""
    if not all(one.comparable for one in differences):
        return Verdict(UNTESTED, differences)
    if agrees:
        return Verdict(AGREES, differences, gap)
    if gap.high < 0:
        return Verdict(LOWER, differences, gap)
    return Verdict(HIGHER if gap.low > 0 else INCONCLUSIVE, differences, gap)


def figure_verdict(published: Estimate, measured: Estimate, differences: list[Difference]) -> Verdict:
    """Return the verdict on a published figure, which agrees if the gap's whole interval is within the tolerance.

    This also serves for a claim that two models score about the same. The figure is then the difference between them.
    """
    gap = measured.minus(published)
    return _verdict(_is_within_tolerance(gap), gap, differences)


def gain_verdict(published: Estimate | None, measured: Estimate, differences: list[Difference]) -> Verdict:
    """Return the verdict on a claimed improvement. `published` is None if the paper does not state its size.

    However small the published gain, ours agrees only if its interval lies above zero. It must also be within the
    tolerance of the published gain, or not clearly different from it.
    """
    gap = measured.minus(published or exactly(0))
    fits_its_size = published is None or _is_within_tolerance(gap) or gap.low <= 0 <= gap.high
    return _verdict(measured.low > 0 and fits_its_size, gap, differences)


def exactly(value: float) -> Estimate:
    """Return `value` as an estimate with no uncertainty."""
    return Estimate(value, value, value)
