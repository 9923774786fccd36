"""A published figure beside a measured one, and the rule that judges them."""

from dataclasses import dataclass

from ecgrepro.evaluation.scores import Estimate

COLUMNS = [
    "study",
    "table",
    "model",
    "protocol",
    "metric",
    "published",
    "measured",
    "ci_low",
    "ci_high",
    "subjects",
    "verdict",
    "caveats",
]
TOLERANCE_POINTS = 1.0
RULE = (
    f"A figure agrees if it is within {TOLERANCE_POINTS:g} point of the published one. Otherwise it is inconclusive if "
    "the published figure lies inside our 95% interval, and lower or higher if it lies outside. Simulated data, or a "
    "missing class, gets no verdict."
)


@dataclass(frozen=True)
class Metric:
    name: str  # as `evaluation.metrics` knows it
    of: str = "macro"  # a class, "macro" or "weighted"
    called: str = ""  # in claims.csv, where the plain name says it best

    @property
    def key(self) -> str:
        return self.called or (self.name if self.name == "accuracy" else f"{self.name}_{self.of}")


ACCURACY = Metric("accuracy")


def verdict(published: float | None, measured: Estimate, comparable: bool) -> str:
    if published is None or not comparable or measured.value != measured.value:
        return ""
    if abs(measured.value - published) <= TOLERANCE_POINTS:
        return "agrees"
    # Written so that a missing interval decides nothing.
    if published > measured.high and published > measured.value:
        return "lower"
    return "higher" if published < measured.low and published < measured.value else "inconclusive"
