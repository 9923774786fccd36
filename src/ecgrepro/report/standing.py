"""How far an experiment had its paper's data, training and method. The paper's side is `scale` in its paper.yaml."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatch
from functools import cache, cached_property
from typing import Any

import numpy as np

from ecgrepro.report import caveats
from ecgrepro.report.results import Results
from ecgrepro.report.verdicts import ENOUGH, MORE_TRAININGS, TRAININGS, Gap, Judgement
from ecgrepro.specs import Run, whole_plan

FITTED = 0.99  # training accuracy at which more epochs have little left to teach
NOT_ITS_SPLIT = Gap("This is not the paper's way of splitting the data", claimed=False)
NOT_REPEATED = "more trainings of this side run, which the setting trainings does not repeat"
UNSTATED = Gap("The study does not state its paper's data and training", "a `scale` block in its paper.yaml")


def rounded(count: float) -> str:
    return f"{float(f'{count:.3g}'):,.0f}"


class Standing:
    def __init__(self, results: Results, paper: Mapping[str, Any]) -> None:
        self.results, self.paper, self.scale = results, paper, paper.get("scale", {})
        names = ", ".join(paper.get("classes", {}).get(name, name) for name in caveats.missing_classes(results))
        self.missing = [Gap(f"We had no class {names}, so the task was not the paper's", other_contest=True)] * bool(
            names
        )
        self.gaps, self.core_hours = cache(self._gaps), cache(self._core_hours)

    def scale_of(self, experiment: str | None) -> Mapping[str, Any]:
        others = self.scale.get("others", {})
        return next((own for pattern, own in others.items() if fnmatch(experiment or "", pattern)), self.scale)

    def smaller(self, experiment: str | None) -> list[Gap]:
        cause = self.paper.get("smaller", "This side run is smaller than the headline")
        return [Gap(cause)] * (experiment in self.results.plan.smaller)

    def _runs(self, experiment: str | None) -> list[Run]:
        """Scores that do not name their experiment answer for all."""
        runs = [run for run in self.results.plan.runs if run.fit.protocol == "paper"] or list(self.results.plan.runs)
        return [run for run in runs if run.experiment == experiment] or runs

    def data(self, runs: Sequence[Run]) -> list[Gap]:
        coverage, lacks, databases = self.results.dataset(runs[0].fit.dataset).meta["coverage"], [], []
        scale, samples = self.scale_of(runs[0].experiment), len(self.results.split(runs[0])["train"])
        if "data" not in scale and samples < ENOUGH * (theirs := scale.get("training_samples", 0)):
            return [Gap(f"We had less data than the paper: {samples:,} of its {theirs:,} training samples")]
        for label, wanted in scale.get("data", {}).items():
            parts = [part for part in coverage if (part["source"]["label"] or "all") == label]
            found = {"subjects": len({name for part in parts for name in part["subjects"]})}
            found |= {unit: sum(part[unit] for part in parts) for unit in ("windows", "minutes")}
            unit = min(wanted, key=lambda unit: found[unit] / wanted[unit])
            if found[unit] < ENOUGH * wanted[unit]:
                name = self.paper.get("classes", {}).get(label, label)
                shown = self.scale.get("unit", unit) if unit == "windows" else unit
                lacks.append(f"{found[unit]:,.0f} of its {wanted[unit]:,} {shown}" + f" ({name})" * (label != "all"))
                databases += [part["source"]["database"] for part in parts]
        need = f"the whole of {', '.join(dict.fromkeys(databases))}"
        return [Gap(f"We had less data than the paper: {', '.join(lacks)}", need)] if lacks else []

    def _epoch_size(self, run: Run) -> int:
        return len(self.results.split(run)["train"][: run.fit.candidates[0].epoch_size])

    def _samples_seen(self, run: Run) -> int:
        return self._epoch_size(run) * len(self.results.history(run))

    def _cut_short(self, run: Run, papers_limit: int) -> bool:
        """By a limit of our own. The paper's limit is part of its stopping rule."""
        return run.fit.candidates[0].epochs <= len(self.results.history(run)) < papers_limit

    def _unfinished(self, runs: Sequence[Run]) -> list[Gap]:
        """Our guess at a paper's epochs must not be what refutes it."""
        reached = float(np.mean([self.results.history(run)["accuracy"].iloc[-1] for run in runs]))
        cause = f"We may have trained less: the paper gives no epochs, and ours ended at {reached:.1%} on training data"
        return [Gap(cause, "more epochs")] * (reached < FITTED)

    def training(self, runs: Sequence[Run]) -> list[Gap]:
        if not (scale := self.scale_of(runs[0].experiment)):
            return []
        epoch, epochs, stops_early = scale["training_samples"], scale["epochs"], scale.get("stops_early")
        seen = float(np.mean([self._samples_seen(run) for run in runs]))
        ended_by_its_rule = stops_early and all(
            self._epoch_size(run) >= ENOUGH * epoch and not self._cut_short(run, epochs) for run in runs
        )
        if seen >= ENOUGH * epoch * epochs or ended_by_its_rule:
            return self._unfinished(runs) if scale.get("epochs_assumed") else []
        theirs = (
            "we take it to have run" if scale.get("epochs_assumed") else "it ran up to" if stops_early else "it ran"
        )
        ours = np.mean([len(self.results.history(run)) for run in runs])
        return [
            Gap(
                f"We trained less: in {ours:.0f} epochs, a network saw {rounded(seen)} samples, or "
                f"{seen / epoch:.1f} of the paper's epochs, where {theirs} {epochs}"
            )
        ]

    def _gaps(self, experiment: str | None, protocol: str) -> list[Gap]:
        gaps = [
            Gap(**{key: value for key, value in gap.items() if key != "experiments"})
            for gap in self.paper.get("gaps", [])
            if experiment is None or fnmatch(experiment, gap["experiments"])
        ]
        gaps += self.missing
        if protocol != "paper":
            return [NOT_ITS_SPLIT, *gaps]
        if not self.scale:
            return [UNSTATED, *gaps]
        runs, method = self._runs(experiment), caveats.of_settings(self.results, self.paper, method_only=True)
        changed = [Gap(f"Our method differed: {'; '.join(method)}")] if method else []
        return [*self.data(runs), *self.training(runs), *changed, *self.smaller(experiment), *gaps]

    def _core_hours(self, experiment: str | None) -> float | None:
        """The paper's training, as often as preset `paper` repeats it, at the speed of this run."""
        if not (scale := self.scale_of(experiment)):
            return None
        results, runs = self.results, self._runs(experiment)
        seconds = sum(results.history(run)["seconds"].sum() for run in runs)
        rate = getattr(results.declaration, "FULL_SCALE_RATE", sum(map(self._samples_seen, runs)) / seconds)
        full = whole_plan(results.declaration, type(results.settings)(trainings=TRAININGS), 0)
        networks = sum(len(run.fit.candidates) for run in full.runs_of(runs[0].experiment, "paper"))
        return max(networks, len(runs), TRAININGS) * scale["training_samples"] * scale["epochs"] / rate / 3600

    @cached_property
    def _in_full_on_a_workstation(self) -> set[str]:
        """That preset differs from `paper` by its small side grids, where a study has any."""
        settings = type(self.results.settings)().model_copy(update={"small_side_grids": True})
        plan = whole_plan(self.results.declaration, settings, 0)
        return {run.experiment for run in plan.runs} - set(plan.smaller)

    def with_cost(self, judgement: Judgement, *experiments: str | None) -> Judgement:
        if not self.scale:
            return judgement
        enough = {self._runs(experiment)[0].experiment for experiment in experiments} <= self._in_full_on_a_workstation
        hours = sum(filter(None, map(self.core_hours, experiments)))
        gaps, repeated = judgement.gaps, self.results.plan.repeated
        if repeated is not None and not {*filter(None, experiments)} <= {*repeated}:
            gaps = [gap._replace(need=NOT_REPEATED) if gap.need == MORE_TRAININGS else gap for gap in gaps]
        return Judgement(judgement.verdict, gaps, "workstation" if enough else "paper", hours or None)

    def in_words(self) -> list[str]:
        """For the study's first experiment under the paper's split."""
        runs = self._runs(self.paper.get("headline_experiment", self._runs(None)[0].experiment))
        return [gap.cause for gap in (*self.data(runs), *self.training(runs))] if self.scale else []
