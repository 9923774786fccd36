"""The metrics that claims.csv names."""

from dataclasses import dataclass

from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.paired import difference
from ecgrepro.evaluation.scores import Equal, Scores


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

    @property
    def title(self) -> str:
        name = self.name.replace("one_vs_rest_", "one-against-rest ").replace("_", " ")
        is_mean = self.of == "macro" and self.name != "accuracy"
        return f"Mean {name}" if is_mean else name.capitalize()

    def estimate(self, scores: Scores) -> Estimate:
        return scores.weighing(self.equal).estimate(self.name, self.of)

    def difference(self, first: Scores, second: Scores) -> Estimate:
        return difference(first.weighing(self.equal), second.weighing(self.equal), self.name, self.of)


ACCURACY = Metric("accuracy")
MEAN_SENSITIVITY = Metric("sensitivity")
