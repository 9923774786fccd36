"""The one rule that judges a paper: for a published figure, and for a claim that one thing beats another."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgrepro.evaluation.intervals import Estimate

TOLERANCE_POINTS = 1.0
ENOUGH = 0.8  # of the paper's data, class by class, and of the samples that its training saw
TRAININGS = 3
MORE_TRAININGS = f"the setting trainings: {TRAININGS}"
AGREES, LOWER, HIGHER, UNTESTED = VERDICTS = ("agrees", "lower", "higher", "untested")
SUPPORTED, NOT_SUPPORTED = "supported", "not supported"
RULE = (
    f"A figure agrees if it measures the same thing and is within {TOLERANCE_POINTS:g} point of the published one. It "
    f"is lower or higher only if we had {ENOUGH:.0%} of the paper's data in every class, {ENOUGH:.0%} of its training, "
    f"its method and {TRAININGS} trainings, and the gap exceeds what our test and the paper's own leave to chance. All "
    "else is untested, which says nothing against a paper."
)


class Gap(NamedTuple):
    """Why a run cannot settle a claim."""

    cause: str
    need: str = ""  # beyond a run at full scale
    other_contest: bool = False  # not the same thing was measured, so even a match shows nothing
    claimed: bool = True  # False if the paper says nothing of this test, so that no run could refute it


class Judgement(NamedTuple):
    verdict: str = ""
    gaps: Sequence[Gap] = ()
    preset: str = "paper"  # of the run that would settle it
    core_hours: float | None = None

    @property
    def cost(self) -> str:
        hours = self.core_hours
        if hours is None:
            return f"preset {self.preset}"
        return f"preset {self.preset}, about {max(hours, 0.1):.{0 if hours >= 9.5 else 1}f} core-hours"

    @property
    def reason(self) -> str:
        if not self.gaps:
            return ""
        if unclaimed := [gap.cause for gap in self.gaps if not gap.claimed]:
            return f"{unclaimed[0]}. No run would make that a verdict on the paper."
        needs = [*dict.fromkeys(gap.need for gap in self.gaps if gap.need), self.cost]
        return f"{'. '.join(gap.cause for gap in self.gaps)}. To settle it: {'; '.join(needs)}."


def _too_few(trainings: int) -> list[Gap]:
    cause = f"It rests on {trainings} training{'s' * (trainings > 1)}, where {TRAININGS} are needed"
    return [Gap(cause, MORE_TRAININGS)] * (trainings < TRAININGS)


def _earned(verdict: str | None, gaps: Sequence[Gap], trainings: int) -> Judgement:
    """`verdict` is what the interval shows, if it shows anything."""
    chance = Gap("The interval leaves it open", "more trainings, though the few test subjects may keep it open")
    gaps = [*gaps, *_too_few(trainings)]
    return Judgement(verdict) if verdict and not gaps else Judgement(UNTESTED, gaps or [chance])


def of_figure(published: Estimate, measured: Estimate, trainings: int, gaps: Sequence[Gap]) -> Judgement:
    if abs(measured.value - published.value) <= TOLERANCE_POINTS and not any(gap.other_contest for gap in gaps):
        return Judgement(AGREES)
    change = measured.minus(published)
    # Written so that a missing interval decides nothing.
    return _earned(LOWER if change.high < 0 else HIGHER if change.low > 0 else None, gaps, trainings)


def of_level(figure: Judgement, trainings: int, gaps: Sequence[Gap]) -> Judgement:
    """A claim in words asks more than its figure does: one lucky training does not bear it out."""
    if figure.verdict == AGREES:
        too_few = _too_few(trainings)
        return figure._replace(verdict=UNTESTED if too_few else SUPPORTED, gaps=[*gaps, *too_few])
    outcomes = {HIGHER: SUPPORTED, LOWER: NOT_SUPPORTED}
    return figure._replace(verdict=outcomes.get(figure.verdict, figure.verdict))


def of_comparison(
    change: Estimate, holds_above: float, fails_below: float, trainings: int, gaps: Sequence[Gap]
) -> Judgement:
    """As with a figure, a smaller run can bear a paper out, but only one like the paper's can go against it."""
    holds, fails = change.low > holds_above, change.high < fails_below
    if holds and not fails and trainings >= TRAININGS and not any(gap.other_contest for gap in gaps):
        return Judgement(SUPPORTED, gaps)
    return _earned(NOT_SUPPORTED if fails else None, gaps, trainings)
