"""The definition of a metric that a study reports, and the two metrics that most studies use."""

from dataclasses import dataclass

from ecgrepro.evaluation.confusion_metrics import TITLES
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.paired import difference
from ecgrepro.evaluation.scores import Equal, Scores


@dataclass(frozen=True)
class Metric:
    """A metric that a study reports: what is measured, for which class, and how the samples are weighted.

    A study passes a `Metric` to the methods of `Judge`, which record the result in claims.csv under the metric's `key`.

    Examples:
        >>> from ecgrepro.evaluation.metrics import ACCURACY, Metric
        >>> sensitivity = Metric("sensitivity", of="heart_failure")
        >>> sensitivity.key
        'sensitivity_heart_failure'
        >>> Metric("sensitivity").title
        'Mean sensitivity'
        >>> def judge_study(judge):
        ...     paper = judge.evidence.scores("cnn", "paper")
        ...     patient = judge.evidence.scores("cnn", "patient")
        ...     judge.found(
        ...         "unseen_patients",
        ...         sensitivity=sensitivity.estimate(patient),
        ...         change_in_accuracy=ACCURACY.difference(patient, paper),
        ...     )
    """

    name: str
    """What is measured.

    One of `"accuracy"`, `"sensitivity"`, `"specificity"`, `"false_positive_rate"`, `"precision"` (positive
    predictivity), `"f1"`, `"one_vs_rest_accuracy"` and `"mcc"` (Matthews correlation coefficient).
    """
    of: str = "macro"
    """The class to score against the rest, or how to average over classes.

    `"macro"` is the plain mean over classes, and `"weighted"` weights each class by its size. Accuracy ignores this.
    """
    called: str = ""
    """A name to use in claims.csv in place of the generated one, such as `"specificity"`."""
    equal: Equal | None = None
    """`"subjects"` weights every subject equally, for example to match a paper's balanced test set.

    `None` keeps the weighting of the scores, in which every sample normally counts the same.
    """
    judged: bool = True
    """Whether the published value is comparable with ours. Set it to `False` if that is not quite the same quantity."""

    @property
    def key(self) -> str:
        """Return the metric's name in claims.csv, such as `"sensitivity_macro"`."""
        plain = self.called or (self.name if self.name == "accuracy" else f"{self.name}_{self.of}")
        return f"{plain}_equal_{self.equal}" if self.equal else plain

    @property
    def title(self) -> str:
        """Return the metric's name for tables and figures, such as `"Mean sensitivity"`."""
        name = TITLES.get(self.name, self.name.replace("_", " "))
        is_mean = self.of == "macro" and self.name != "accuracy"
        return f"Mean {name}" if is_mean else name[:1].upper() + name[1:]

    def estimate(self, scores: Scores) -> Estimate:
        """Compute this metric on an experiment's predictions.

        Args:
            scores: The predictions, as `Evidence.scores` returns them.

        Returns:
            The score in percent, with its 95% confidence interval.

        Raises:
            ValueError: If `name` is not a known metric.
        """
        return scores.weighing(self.equal).estimate(self.name, self.of)

    def difference(self, first: Scores, second: Scores) -> Estimate:
        """Compute the paired difference in this metric between two tests of the same subjects or samples.

        Two splits by window are paired by window. Any other two tests are paired by subject, and only the subjects that
        are in both count.

        Args:
            first: The scores to subtract from.
            second: The scores to subtract.

        Returns:
            `first` minus `second` in percentage points, with its 95% confidence interval. The value is NaN if the
            tests have no subject in common.
        """
        return difference(first.weighing(self.equal), second.weighing(self.equal), self.name, self.of)


ACCURACY = Metric("accuracy")
"""The percentage of samples that are classified correctly."""
MEAN_SENSITIVITY = Metric("sensitivity")
"""The mean of the classes' sensitivities, also called balanced accuracy."""
