"""Fidelity: how closely an experiment matched its paper's data, training and method.

The paper's own amounts of data and training are given under `scale` in its paper.yaml.
"""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatch
from functools import cache
from typing import Any

import numpy as np

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.specs import Run

ENOUGH_SHARE = 0.8  # the share of the paper's data in each class, and of its epochs, that counts as a match
CONVERGED_ACCURACY = 0.99  # the training accuracy beyond which more epochs would change little
# A change to one of these settings does not count as a departure from the paper.
IGNORED_SETTINGS = ("threads", "export", "heads", "audits", "trainings", "data_shares", "rivals")


class Fidelity:
    """Finds the ways in which a study's experiments differ from its paper's."""

    def __init__(self, evidence: Evidence, paper: Mapping[str, Any]) -> None:
        self.evidence = evidence
        self.paper = paper
        self.missing_classes = list(
            dict.fromkeys(name for dataset in evidence.trained_on for name in dataset.meta["missing_classes"])
        )
        self.differences = cache(self._differences)

    def scale_of(self, experiment: str | None) -> Mapping[str, Any]:
        """Return the paper's scale for an experiment: its entry under `scale.others`, or else the main `scale`."""
        scale = self.paper.get("scale", {})
        others = scale.get("others", {})
        return next(
            (other_scale for pattern, other_scale in others.items() if fnmatch(experiment or "", pattern)), scale
        )

    def changed_settings(self) -> dict[str, dict[str, Any]]:
        """Return each setting that is not at full scale, with the value `used` and the `full` value."""
        if not self.evidence.records:
            return {}  # A user's own data has no full scale to fall short of.
        return {key: one for key, one in self.evidence.request["changed"].items() if key not in IGNORED_SETTINGS}

    def _runs(self, experiment: str | None) -> list[Run]:
        """Return an experiment's runs on the paper's split, or all such runs if none belongs to `experiment`.

        If the study has no run on the paper's split, its other runs are used.
        """
        every_run = list(self.evidence.plan.runs)
        runs = [run for run in every_run if run.fit.protocol == "paper"] or every_run
        return [run for run in runs if run.experiment == experiment] or runs

    def _data_differences(self, run: Run) -> list[Difference]:
        """Return a `less_data` difference if the run had clearly less data than the paper, overall or in any class."""
        scale = self.scale_of(run.experiment)
        shortfalls = []
        samples = self.evidence.training_size(run)
        if "data" not in scale and samples < ENOUGH_SHARE * scale.get("training_samples", 0):
            shortfalls.append(
                {"of": "all", "unit": "training samples", "found": samples, "wanted": scale["training_samples"]}
            )
        coverage = self.evidence.dataset(run.fit.dataset).meta["coverage"]
        for label, wanted in scale.get("data", {}).items():
            parts = [part for part in coverage if (part["source"]["label"] or "all") == label]
            found = {"subjects": len({name for part in parts for name in part["subjects"]})}
            found |= {unit: sum(part[unit] for part in parts) for unit in ("windows", "minutes")}
            unit = min(wanted, key=lambda unit: found[unit] / wanted[unit])
            if found[unit] < ENOUGH_SHARE * wanted[unit] and label not in self.missing_classes:
                shown = scale.get("unit", unit) if unit == "windows" else unit
                shortfalls.append({"of": label, "unit": shown, "found": round(found[unit]), "wanted": wanted[unit]})
        return [Difference("less_data", {"lacks": shortfalls}, only_in_amount=True)] if shortfalls else []

    def _full_passes(self, run: Run) -> float:
        """Return how many full passes the run made over its training set.

        The run's own training set is the measure, so that having less data is not counted again as less training.
        """
        samples = self.evidence.training_size(run)
        share = min(1, (run.fit.candidates[0].epoch_size or samples) / samples)
        return share * len(self.evidence.history(run))

    def _stopped_by_the_papers_rule(self, run: Run) -> bool:
        """Return whether early stopping ended the run, with each epoch covering most of the training set."""
        epochs = len(self.evidence.history(run))
        return self._full_passes(run) >= ENOUGH_SHARE * epochs and epochs < run.fit.candidates[0].epochs

    def _training_differences(self, runs: Sequence[Run]) -> list[Difference]:
        """Return a difference if the runs had clearly fewer epochs than the paper's, or may not have converged."""
        scale = self.scale_of(runs[0].experiment)
        if "epochs" not in scale or runs[0].is_estimator:
            return []
        passes = float(np.mean([self._full_passes(run) for run in runs]))
        stopped_early = scale.get("stops_early") and all(map(self._stopped_by_the_papers_rule, runs))
        if passes < ENOUGH_SHARE * scale["epochs"] and not stopped_early:
            stated = {key: bool(scale.get(key)) for key in ("epochs_assumed", "stops_early")}
            return [Difference("fewer_epochs", {"passes": passes, "epochs": scale["epochs"], **stated})]
        # Where we had to guess the paper's epochs, a guess that was too low must not count against the paper.
        reached = float(np.mean([self.evidence.history(run)["accuracy"].iloc[-1] for run in runs]))
        if scale.get("epochs_assumed") and reached < CONVERGED_ACCURACY:
            return [Difference("perhaps_unfinished", {"reached": 100 * reached})]
        return []

    def of_scale(self, experiment: str | None) -> list[Difference]:
        """Return the ways in which an experiment had less data or less training than the paper's."""
        runs = self._runs(experiment)
        return [*self._data_differences(runs[0]), *self._training_differences(runs)]

    def _applies(self, gap: Mapping[str, Any], experiment: str | None) -> bool:
        """Return whether an entry under `gaps` in paper.yaml applies to this experiment with these settings."""
        settings = self.evidence.settings
        if ("if_set" in gap and not settings[gap["if_set"]]) or ("unless_set" in gap and settings[gap["unless_set"]]):
            return False
        return experiment is None or fnmatch(experiment, gap["experiments"])

    def _differences(self, experiment: str | None) -> list[Difference]:
        """Return every way in which an experiment differs from the paper's: in scale, classes, settings and method."""
        differences = self.of_scale(experiment) if "scale" in self.paper else [Difference("scale_unstated")]
        if self.missing_classes:
            differences.append(Difference("missing_classes", {"missing": self.missing_classes}))
        # A setting listed under `amount` only decides how much is run. Any other changed setting alters the method,
        # even if paper.yaml does not list it. The exception is one listed as null, which the paper never states.
        listed = self.paper.get("settings", {})
        unstated = {key for key, words in listed.get("method", {}).items() if words is None}
        method = [key for key in self.changed_settings() if key not in {*listed.get("amount", {}), *unstated}]
        if method:
            differences.append(Difference("method", {"settings": method}))
        if experiment in self.evidence.plan.smaller:
            differences.append(Difference("smaller"))
        for index, gap in enumerate(self.paper.get("gaps", [])):
            if self._applies(gap, experiment):
                values = {"index": index, "other_data": gap.get("other_data", False)}
                differences.append(Difference("stated", values, comparable=not gap.get("other_contest")))
        return differences
