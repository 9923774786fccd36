"""What a study's `judge.py` is handed: its evidence and paper, and the ways to enter a fact."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ecgrepro.analysis import verdicts
from ecgrepro.analysis.coverage import coverage, provenance
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import NOT_RUN, TESTS, Claim, Facts, Headline, Mark, Measurement, Row, SmallerRunEstimate
from ecgrepro.analysis.fidelity import Fidelity
from ecgrepro.analysis.verdicts import Difference, Verdict
from ecgrepro.evaluation.intervals import Estimate, mean_of_runs, wilson
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores

ANOTHER_QUANTITY = Difference("another_quantity", comparable=False)


def with_spread_of(published: float, printed_runs: Sequence[float]) -> Estimate:
    runs = mean_of_runs(np.array(printed_runs, float))
    return verdicts.exactly(published).widened(runs.value - runs.low, runs.high - runs.value).within(0, 100)


class Judge:
    def __init__(self, evidence: Evidence, paper: Mapping[str, Any]) -> None:
        self.evidence = evidence
        self.paper = paper
        self.fidelity = Fidelity(evidence, paper)
        self.facts = Facts(
            study=evidence.study,
            preset=evidence.request["preset"],
            simulated=evidence.is_simulated,
            missing_classes=self.fidelity.missing_classes,
            changed_settings=self.fidelity.changed_settings(),
            coverage=coverage(evidence),
            provenance=provenance(evidence),
        )
        if "scale" in paper:
            first = next((run for run in evidence.plan.runs if run.fit.protocol == "paper"), evidence.plan.runs[0])
            self.facts.short_of_scale = self.fidelity.of_scale(paper.get("headline_experiment", first.experiment))

    def table(self, name: str, rows: Sequence[Row]) -> None:
        if rows:
            self.facts.tables[name] = list(rows)

    def found(self, key: str, /, **values: Any) -> None:
        """Numbers for the prose: a template reads them as `found.<key>.<value>`."""
        self.facts.found[key] = values

    def gap_cause(self, key: str, effect: Estimate) -> None:
        """Record how many points one cause could add to our headline score. paper.yaml's `gap_causes` names it."""
        self.facts.gap_causes[key] = effect

    # Published figures

    def _as_published(
        self, table: str, metric: Metric, published: float, scores: Scores, printed_runs: Sequence[float]
    ) -> Estimate:
        """A published figure is an estimate too: its own repeats differ, and 59 of 60 is not exact."""
        if len(printed_runs) > 1:
            return with_spread_of(published, printed_runs)
        sizes = self.fidelity.scale_of(scores.experiment).get("test_samples", {})
        size = sizes.get(table, sizes.get("usual", np.inf))
        is_of_one_class = metric.of in scores.classes and metric.name != "accuracy"
        return wilson(published, sizes.get(metric.of, size / len(scores.classes)) if is_of_one_class else size)

    def _verdict(
        self,
        table: str,
        metric: Metric,
        published: float,
        scores: Scores,
        differences: Sequence[Difference],
        printed_runs: Sequence[float],
    ) -> Verdict | None:
        if self.facts.simulated:
            return None
        found = [*self.fidelity.differences(scores.experiment), *differences]
        if not metric.judged:
            found.append(ANOTHER_QUANTITY)
        theirs = self._as_published(table, metric, published, scores, printed_runs)
        return verdicts.of_figure(theirs, metric.estimate(scores), found)

    def score(
        self,
        table: str,
        model: str,
        protocol: str,
        metric: Metric,
        published: float | None,
        scores: Scores | None,
        differences: Sequence[Difference] = (),
        printed_runs: Sequence[float] = (),
    ) -> Estimate | Mark:
        """Enter a row in claims.csv, and return the table cell for it. A paper claims nothing of another split.

        `printed_runs` are the paper's own repeats, where `published` is their mean.
        """
        if scores is None:
            return NOT_RUN
        estimate = metric.estimate(scores)
        caveats = list(differences)
        if scores.experiment in self.evidence.plan.smaller:
            estimate = SmallerRunEstimate(**asdict(estimate))
            caveats.insert(0, Difference("smaller"))
        if np.isfinite(estimate.value):
            verdict = None
            if published is not None and protocol == "paper":
                verdict = self._verdict(table, metric, published, scores, differences, printed_runs)
            self.facts.measurements.append(
                Measurement(table, model, protocol, metric.key, estimate, scores.trainings, published, verdict, caveats)
            )
        return estimate

    def headline(
        self,
        label: str,
        metric: Metric,
        published: float | None,
        scores: Mapping[Any, Scores | None],
        printed_runs: Sequence[float] = (),
        table: str = "",
        detail: str = "",
    ) -> None:
        """A row of the summary on the study's page and the front page, and of claims.csv. `table` is the paper's.

        `detail` follows the label for readers only, since programs find the row in claims.csv by its label.
        """
        published = None if published is None else float(published)
        estimates = {}
        verdict = None
        for test in TESTS:
            own = scores.get(test)
            if own is None or np.isnan(metric.estimate(own).value):
                continue
            if test == "recorder":
                self.score(table, f"{label}, new recorder", "patient", metric, None, own)
            else:
                self.score(table, label, test, metric, published, own, printed_runs=printed_runs)
            row = replace(self.facts.measurements.pop(), table="headline")
            self.facts.measurements.append(row)
            estimates[test] = row.estimate
            verdict = verdict or row.verdict
        if estimates:
            experiment = new_people.experiment if (new_people := scores.get("patient")) else None
            full_label = f"{label} ({detail})" if detail else label
            self.facts.headlines.append(Headline(full_label, published, estimates, verdict, experiment))

    # A paper's main claims

    def not_run(self, key: str, published: float | None = None) -> None:
        verdict = None if self.facts.simulated else Verdict(verdicts.UNTESTED, [verdicts.NOT_RUN])
        self.facts.claims[key] = Claim(verdict, published)

    def claim_level(
        self,
        key: str,
        metric: Metric,
        published: float,
        scores: Scores | None,
        printed_runs: Sequence[float] = (),
        table: str = "",
        differences: Sequence[Difference] = (),
    ) -> None:
        """That a figure is reached under the paper's own split."""
        if scores is None:
            self.not_run(key, published)
            return
        verdict = self._verdict(table, metric, published, scores, differences, printed_runs)
        self.facts.claims[key] = Claim(verdict, published, metric.estimate(scores), metric, [], scores.trainings)

    def differences_of(self, *experiments: str | None) -> list[Difference]:
        """What several have in common is given once."""
        every = (one for experiment in experiments for one in self.fidelity.differences(experiment))
        return list({repr(one): one for one in every}.values())

    def claim_gain(self, key: str, gain: Estimate, sides: Sequence[float], differences: Sequence[Difference]) -> None:
        """That one thing does better than another, by no stated amount, on a measure that is not a score."""
        verdict = None if self.facts.simulated else verdicts.of_gain(None, gain, list(differences))
        self.facts.claims[key] = Claim(verdict, measured=gain, sides=list(sides))

    def claim_change(
        self,
        key: str,
        metric: Metric,
        first: Scores | None,
        second: Scores | None,
        published: float | Estimate,
        *,
        is_gain: bool,
        differences: Sequence[Difference] = (),
    ) -> None:
        """That `first` scores `published` points above `second`: as a gain, or else as a change too small to matter."""
        theirs = published if isinstance(published, Estimate) else verdicts.exactly(published)
        if first is None or second is None:
            self.not_run(key, theirs.value)
            return
        change = metric.difference(first, second)
        found = [*self.differences_of(first.experiment, second.experiment), *differences]
        verdict = (verdicts.of_gain if is_gain else verdicts.of_figure)(theirs, change, found)
        sides = [metric.estimate(scores).value for scores in (first, second)]
        trainings = min(first.trainings, second.trainings)
        self.facts.claims[key] = Claim(
            None if self.facts.simulated else verdict, theirs.value, change, metric, sides, trainings
        )
