"""How far an experiment had its paper's data, training and method. The paper's side is `scale` in its paper.yaml."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatch
from functools import cache
from typing import Any

import numpy as np

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.specs import Run

ENOUGH = 0.8  # of the paper's data, class by class, and of its epochs
FITTED = 0.99  # training accuracy at which more epochs have little left to teach
NOT_ABOUT_SCIENCE = ("threads", "export", "heads", "audits", "trainings", "data_shares", "rivals")


class Fidelity:
    def __init__(self, evidence: Evidence, paper: Mapping[str, Any]) -> None:
        self.evidence = evidence
        self.paper = paper
        self.missing_classes = list(
            dict.fromkeys(name for dataset in evidence.trained_on for name in dataset.meta["missing_classes"])
        )
        self.differences = cache(self._differences)

    def scale_of(self, experiment: str | None) -> Mapping[str, Any]:
        scale = self.paper.get("scale", {})
        others = scale.get("others", {})
        return next((own for pattern, own in others.items() if fnmatch(experiment or "", pattern)), scale)

    def changed_settings(self) -> dict[str, dict[str, Any]]:
        """Each that is not at full scale, with the value `used` and the `full` one."""
        if not self.evidence.records:
            return {}  # a lab's own data has no full scale to fall short of
        return {key: one for key, one in self.evidence.request["changed"].items() if key not in NOT_ABOUT_SCIENCE}

    def _runs(self, experiment: str | None) -> list[Run]:
        """Scores that do not name their experiment answer for all."""
        every_run = list(self.evidence.plan.runs)
        runs = [run for run in every_run if run.fit.protocol == "paper"] or every_run
        return [run for run in runs if run.experiment == experiment] or runs

    def _data(self, run: Run) -> list[Difference]:
        scale = self.scale_of(run.experiment)
        lacks = []
        samples = self.evidence.training_size(run)
        if "data" not in scale and samples < ENOUGH * scale.get("training_samples", 0):
            lacks.append(
                {"of": "all", "unit": "training samples", "found": samples, "wanted": scale["training_samples"]}
            )
        coverage = self.evidence.dataset(run.fit.dataset).meta["coverage"]
        for label, wanted in scale.get("data", {}).items():
            parts = [part for part in coverage if (part["source"]["label"] or "all") == label]
            found = {"subjects": len({name for part in parts for name in part["subjects"]})}
            found |= {unit: sum(part[unit] for part in parts) for unit in ("windows", "minutes")}
            unit = min(wanted, key=lambda unit: found[unit] / wanted[unit])
            if found[unit] < ENOUGH * wanted[unit] and label not in self.missing_classes:
                shown = scale.get("unit", unit) if unit == "windows" else unit
                lacks.append({"of": label, "unit": shown, "found": round(found[unit]), "wanted": wanted[unit]})
        return [Difference("less_data", {"lacks": lacks}, only_in_amount=True)] if lacks else []

    def _passes(self, run: Run) -> float:
        """Over the run's own training part, so that less data is not counted again as less training."""
        samples = self.evidence.training_size(run)
        share = min(1, (run.fit.candidates[0].epoch_size or samples) / samples)
        return share * len(self.evidence.history(run))

    def _stopped_by_the_papers_rule(self, run: Run) -> bool:
        epochs = len(self.evidence.history(run))
        return self._passes(run) >= ENOUGH * epochs and epochs < run.fit.candidates[0].epochs

    def _training(self, runs: Sequence[Run]) -> list[Difference]:
        scale = self.scale_of(runs[0].experiment)
        if not scale or runs[0].is_estimator:
            return []
        passes = float(np.mean([self._passes(run) for run in runs]))
        stopped_early = scale.get("stops_early") and all(map(self._stopped_by_the_papers_rule, runs))
        if passes < ENOUGH * scale["epochs"] and not stopped_early:
            stated = {key: bool(scale.get(key)) for key in ("epochs_assumed", "stops_early")}
            return [Difference("fewer_epochs", {"passes": passes, "epochs": scale["epochs"], **stated})]
        # Our guess at a paper's epochs must not be what goes against it.
        reached = float(np.mean([self.evidence.history(run)["accuracy"].iloc[-1] for run in runs]))
        if scale.get("epochs_assumed") and reached < FITTED:
            return [Difference("perhaps_unfinished", {"reached": 100 * reached})]
        return []

    def of_scale(self, experiment: str | None) -> list[Difference]:
        runs = self._runs(experiment)
        return [*self._data(runs[0]), *self._training(runs)]

    def _applies(self, gap: Mapping[str, Any], experiment: str | None) -> bool:
        settings = self.evidence.settings
        if ("if_set" in gap and not settings[gap["if_set"]]) or ("unless_set" in gap and settings[gap["unless_set"]]):
            return False
        return experiment is None or fnmatch(experiment, gap["experiments"])

    def _differences(self, experiment: str | None) -> list[Difference]:
        found = self.of_scale(experiment) if "scale" in self.paper else [Difference("scale_unstated")]
        if self.missing_classes:
            found.append(Difference("missing_classes", {"missing": self.missing_classes}))
        # A setting under `amount` only decides how much is run. Any other change is one of method, listed or not.
        listed = self.paper.get("settings", {})
        unstated = {key for key, words in listed.get("method", {}).items() if words is None}
        method = [key for key in self.changed_settings() if key not in {*listed.get("amount", {}), *unstated}]
        if method:
            found.append(Difference("method", {"settings": method}))
        if experiment in self.evidence.plan.smaller:
            found.append(Difference("smaller"))
        for index, gap in enumerate(self.paper.get("gaps", [])):
            if self._applies(gap, experiment):
                values = {"index": index, "other_data": gap.get("other_data", False)}
                found.append(Difference("stated", values, comparable=not gap.get("other_contest")))
        return found
