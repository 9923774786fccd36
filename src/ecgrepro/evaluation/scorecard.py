"""Every metric of one model's predictions, on all its rows or on a part of them, with intervals over patients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ecgrepro.data.prediction_table import Predictions
from ecgrepro.evaluation import bootstrap, paired
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.probabilities import CALIBRATION_METRICS, RANKING_METRICS, ClassProbabilities
from ecgrepro.evaluation.scores import Scores

ALL_CLASSES = ""  # in place of a class, for accuracy and for the means over classes
# Our name for each metric of a confusion matrix, and its name in `evaluation.confusion_metrics`.
CLASS_METRICS = {"sensitivity": "sensitivity", "specificity": "specificity", "ppv": "precision", "f1": "f1"}
# With more patients than this, random groups of them are resampled. Groups are as independent as patients are.
MOST_RESAMPLED = 2000


def pooled_by(predictions: Predictions, *keys: str) -> Predictions | None:
    """Return one row for each patient or recording, or None if one of them has rows with different labels.

    Probabilities are averaged. The prediction is the majority vote, and the higher mean probability breaks a tie.
    Without probabilities, a tie counts as a miss.
    """
    rows, classes = predictions.rows, predictions.classes
    group = rows.groupby(list(keys), observed=True).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    labels = rows["label"].cat.codes.to_numpy()
    if (labels != labels[first][group]).any():
        return None
    cells = group * len(classes) + rows["predicted"].cat.codes.to_numpy()
    votes = np.bincount(cells, minlength=len(first) * len(classes)).reshape(len(first), -1)
    scores = None if predictions.class_scores is None else predictions.class_scores.groupby(group).mean()
    is_top = votes == votes.max(axis=1, keepdims=True)
    if scores is not None:
        tied_scores = np.where(is_top, scores.to_numpy(), -np.inf)
        is_top = tied_scores == tied_scores.max(axis=1, keepdims=True)
    votes = is_top - 0.5 * (np.arange(len(classes)) == labels[first, None])
    pooled = rows.iloc[first].reset_index(drop=True)
    pooled["predicted"] = pd.Categorical.from_codes(votes.argmax(axis=1), classes)
    return Predictions(pooled, scores, [])


def majority_baseline(predictions: Predictions) -> Predictions:
    """Return the predictions of a model that always answers the commonest class of these rows."""
    labels = predictions.rows["label"]
    commonest = np.full(len(labels), np.bincount(labels.cat.codes).argmax())
    return Predictions(
        predictions.rows.assign(predicted=pd.Categorical.from_codes(commonest, predictions.classes)), None, []
    )


def at_site(predictions: Predictions, site: str) -> Predictions:
    is_there = predictions.rows["site"] == site
    scores = predictions.class_scores
    return Predictions(predictions.rows[is_there], None if scores is None else scores[is_there], [])


@dataclass(frozen=True, eq=False)
class Scorecard:
    """The metrics of one set of predictions, each keyed by its name and its class."""

    predictions: Predictions
    specificity: float

    @cached_property
    def _subjects(self) -> pd.Series:
        """Each row's patient. They are in order of name, so that two files number the same patients alike."""
        subjects = self.predictions.rows["subject"].cat.remove_unused_categories()
        return subjects.cat.reorder_categories(subjects.cat.categories.sort_values())

    @property
    def patient_count(self) -> int:
        return len(self._subjects.cat.categories)

    @cached_property
    def label_counts(self) -> np.ndarray:
        """The number of rows as patients × classes."""
        count = len(self.predictions.classes)
        cells = self._subjects.cat.codes.to_numpy(int) * count + self.predictions.rows["label"].cat.codes.to_numpy(int)
        return np.bincount(cells, minlength=self.patient_count * count).reshape(-1, count)

    @cached_property
    def _units(self) -> np.ndarray:
        """The number of the patient, or of the group of patients, with which each row is resampled."""
        units = np.arange(self.patient_count)
        if len(units) > MOST_RESAMPLED:
            units = np.random.default_rng(0).permutation(units) % MOST_RESAMPLED
        return units[self._subjects.cat.codes]

    @cached_property
    def scores(self) -> Scores:
        """The predictions in the form that our studies score. Classes go by number, since one may be called "macro"."""
        rows = self.predictions.rows
        numbers = [str(number) for number in range(len(self.predictions.classes))]
        columns = {name: rows[name].cat.rename_categories(numbers).array for name in ("label", "predicted")}
        no_probabilities = dict.fromkeys((f"p_{number}" for number in numbers), False)
        return Scores([pd.DataFrame({"subject": self._units, **columns, **no_probabilities})])

    @property
    def present(self) -> list[str]:
        return [self.predictions.classes[int(number)] for number in self.scores.present]

    @cached_property
    def probabilities(self) -> dict[str, ClassProbabilities]:
        """The scores for each class against the rest, if the table has any and the rows have several classes."""
        class_scores = self.predictions.class_scores
        if class_scores is None or len(self.present) < 2:
            return {}
        ones = np.ones(self._units.max() + 1)
        weights = np.vstack([ones, bootstrap.weights(ones)])
        labels = self.predictions.rows["label"]
        return {
            name: ClassProbabilities(
                class_scores[name].to_numpy(), (labels == name).to_numpy(), self._units, weights, self.specificity
            )
            for name in self.present
        }

    def _confusion_keys(self) -> Iterator[tuple[str, str, tuple[str, str]]]:
        """Yield each metric of the confusion matrix and its class, with the arguments that `Scores` takes for it."""
        yield "accuracy", ALL_CLASSES, ("accuracy", "macro")
        for metric, name in CLASS_METRICS.items():
            yield metric, ALL_CLASSES, (name, "macro")
            yield from ((metric, of, (name, str(self.predictions.classes.index(of)))) for of in self.present)

    @cached_property
    def _probability_metrics(self) -> tuple[str, ...]:
        return RANKING_METRICS + (CALIBRATION_METRICS if self.predictions.has_probabilities else ())

    def _in_own_names(self, estimate: Estimate, of: str) -> Estimate:
        """Give an estimate the name of any class that one patient dominates, and the true number of patients."""
        dominated = estimate.mostly_one_person
        if dominated.isdecimal():
            dominated = self.predictions.classes[int(dominated)]
        counts = self.label_counts[:, self.predictions.classes.index(of)] if of else self.label_counts.sum(axis=1)
        return replace(estimate, mostly_one_person=dominated, subjects=int(np.count_nonzero(counts)))

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        found = {(metric, of): self.scores.estimate(*arguments) for metric, of, arguments in self._confusion_keys()}
        for of, own in self.probabilities.items():
            found |= {(metric, of): own.estimate(metric) for metric in self._probability_metrics}
        return {key: self._in_own_names(estimate, key[1]) for key, estimate in found.items()}

    def has_same_samples_as(self, other: "Scorecard") -> bool:
        """Return whether both have the same classes and patients, with as many rows of each class for each patient."""
        return (
            self.predictions.classes == other.predictions.classes
            and self._subjects.cat.categories.equals(other._subjects.cat.categories)
            and np.array_equal(self.label_counts, other.label_counts)
        )

    def minus(self, other: "Scorecard") -> dict[tuple[str, str], Estimate]:
        """Return the paired difference in each metric that both have. Both must have the same samples."""
        found = {
            (metric, of): paired.difference(self.scores, other.scores, *arguments)
            for metric, of, arguments in self._confusion_keys()
        }
        metrics = [metric for metric in self._probability_metrics if metric in other._probability_metrics]
        for of, own in self.probabilities.items() if other.probabilities else ():
            found |= {(metric, of): own.minus(other.probabilities[of], metric) for metric in metrics}
        return {key: self._in_own_names(estimate, key[1]) for key, estimate in found.items()}
