"""A published figure beside a measured one, and the rule that judges them."""

from dataclasses import dataclass

from ecgrepro.evaluation.scores import Equal, Estimate, Scores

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
    "the published figure lies inside our 95% interval, and lower or higher if it lies outside. Simulated data, a "
    "missing class, or a figure that cannot be measured as the paper's was, gets no verdict."
)


@dataclass(frozen=True)
class Metric:
    name: str  # as `evaluation.metrics` knows it
    of: str = "macro"  # a class, "macro" or "weighted"
    called: str = ""  # in claims.csv, where the plain name says it best
    equal: Equal | None = None  # what is weighted equally, to match a paper's balanced test set
    judged: bool = True  # False where the published figure is not quite the same quantity

    @property
    def key(self) -> str:
        plain = self.called or (self.name if self.name == "accuracy" else f"{self.name}_{self.of}")
        return f"{plain}_equal_{self.equal}" if self.equal else plain

    def estimate(self, scores: Scores) -> Estimate:
        return scores.weighing(self.equal).estimate(self.name, self.of)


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
