"""The `Judge` that a study's judge.py receives, with which it reads the evidence and records its results."""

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


def published_mean_with_interval(published: float, printed_runs: Sequence[float]) -> Estimate:
    """Return a published mean, with a 95% interval computed from the individual runs that the paper prints."""
    runs = mean_of_runs(np.array(printed_runs, float))
    return verdicts.exactly(published).widened(runs.value - runs.low, runs.high - runs.value).within(0, 100)


class Judge:
    """Records a study's tables, scores and verdicts, from which its report is written.

    The workflow creates a `Judge` once training has finished, and passes it to `judge_study(judge)` in the study's
    judge.py. That function reads results from `judge.evidence` and published figures from `judge.paper`. It records
    numbers only, and the study's words.jinja then gives them their wording and their place on the page.

    Scores are in percent, and differences between scores are in percentage points. A run on simulated data gets
    no verdicts.

    Args:
        evidence: The study's training results.
        paper: The contents of the study's paper.yaml.

    Examples:
        >>> from ecgrepro.evaluation.metrics import ACCURACY
        >>> def judge_study(judge):
        ...     scores = judge.evidence.by_protocol("cnn")
        ...     judge.headline("CNN accuracy", ACCURACY, 99.31, scores)
        ...     judge.claim_level("cnn_accuracy", ACCURACY, 99.31, scores.get("paper"))
    """

    def __init__(self, evidence: Evidence, paper: Mapping[str, Any]) -> None:
        self.evidence = evidence
        """The study's training results: predictions, splits and learning curves."""
        self.paper = paper
        """The contents of the study's paper.yaml."""
        self.fidelity = Fidelity(evidence, paper)
        """The comparison of each experiment's data, training and method with the paper's."""
        self.facts = Facts(
            study=evidence.study,
            preset=evidence.request["preset"],
            simulated=evidence.is_simulated,
            missing_classes=self.fidelity.missing_classes,
            changed_settings=self.fidelity.changed_settings(),
            coverage=coverage(evidence),
            provenance=provenance(evidence),
        )
        """Everything that has been recorded so far."""
        if "scale" in paper:
            first = next((run for run in evidence.plan.runs if run.fit.protocol == "paper"), evidence.plan.runs[0])
            self.facts.short_of_scale = self.fidelity.of_scale(paper.get("headline_experiment", first.experiment))

    def table(self, name: str, rows: Sequence[Row]) -> None:
        """Record a table for the study's page. A table with no rows is left out.

        Args:
            name: The name by which words.jinja places the table. It also names the table's CSV and LaTeX files.
            rows: One dict for each row, from column to cell. A column is a title, or a `(group, title)` pair for
                columns that share a heading. A cell is text, a number, an `Estimate`, or what `score` returns.

        Examples:
            >>> from ecgrepro.evaluation.metrics import ACCURACY
            >>> def judge_study(judge):
            ...     rows = [
            ...         {"Protocol": protocol, "Accuracy": ACCURACY.estimate(scores)}
            ...         for protocol, scores in judge.evidence.by_protocol("cnn").items()
            ...     ]
            ...     judge.table("accuracy_by_protocol", rows)
        """
        if rows:
            self.facts.tables[name] = list(rows)

    def found(self, key: str, /, **values: Any) -> None:
        """Record values for the page's prose, which words.jinja reads as `found.<key>.<name>`.

        Args:
            key: The name of this group of values. A second call with the same key replaces the first.
            **values: The values, by name: numbers, text, `Estimate` objects, or lists and dicts of these.

        Examples:
            >>> def judge_study(judge):
            ...     folds = judge.evidence.runs("cnn", "patient")
            ...     judge.found("cross_validation", training_runs=len(folds))
        """
        self.facts.found[key] = values

    def gap_cause(self, key: str, effect: Estimate) -> None:
        """Record how much of the gap between the published headline score and ours one cause could explain.

        The report subtracts each effect that is clearly above zero from the gap, and calls the rest unexplained.

        Args:
            key: The cause's key under `gap_causes.measured` in paper.yaml, which gives its name on the page.
            effect: The percentage points that the cause could add to our headline score. An estimate without an
                interval is read as an upper limit.

        Examples:
            >>> from ecgrepro.evaluation.intervals import Estimate
            >>> def judge_study(judge):
            ...     judge.gap_cause("training_windows", Estimate(1.2, low=0.4, high=2.0))
        """
        self.facts.gap_causes[key] = effect

    # Published figures

    def _published_estimate(
        self, table: str, metric: Metric, published: float, scores: Scores, printed_runs: Sequence[float]
    ) -> Estimate:
        """Return a published figure with a 95% interval, since it is an estimate too: 59 correct of 60 is not exact.

        The interval comes from the paper's own repeated runs if it prints them, and otherwise from its test set's size.
        """
        if len(printed_runs) > 1:
            return published_mean_with_interval(published, printed_runs)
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
        """Return the verdict on a published figure, or None if the data is simulated."""
        if self.facts.simulated:
            return None
        all_differences = [*self.fidelity.differences(scores.experiment), *differences]
        if not metric.judged:
            all_differences.append(ANOTHER_QUANTITY)
        reference = self._published_estimate(table, metric, published, scores, printed_runs)
        return verdicts.figure_verdict(reference, metric.estimate(scores), all_differences)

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
        """Compute one score, record it as a row of claims.csv, and return it for use as a table cell.

        The row gets a verdict only if `published` is given and `protocol` is `"paper"`, because a paper claims nothing
        about any other split. No row is recorded if `scores` is None, or if the metric is undefined for them.

        Args:
            table: The value for the `table` column of claims.csv, usually the number of the paper's table. It also
                selects the paper's test set size from `scale.test_samples` in paper.yaml.
            model: The value for the `model` column of claims.csv.
            protocol: The protocol that gave `scores`: `"paper"` or `"patient"`.
            metric: The metric to compute.
            published: The paper's figure in percent, or None if it gives none.
            scores: Our results, as from `Evidence.scores`, or None if the experiment was not run.
            differences: Ways in which this measurement differs from the paper's, beyond those that are detected from
                the settings and paper.yaml.
            printed_runs: The paper's figures for its individual runs, if `published` is their mean.

        Returns:
            The score with its 95% interval, or a marker that tables show as "not run" if `scores` is None.

        Examples:
            >>> from ecgrepro.evaluation.metrics import ACCURACY
            >>> def judge_study(judge):
            ...     scores = judge.evidence.scores("cnn", "paper")
            ...     cell = judge.score("3", "CNN", "paper", ACCURACY, 99.31, scores)
            ...     judge.table("table3", [{"Model": "CNN", "Accuracy": cell}])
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
        """Record a row of the summary table, which appears on the study's page and on the front page.

        Each score also becomes a row of claims.csv, with `headline` in its `table` column. The score on the paper's
        split gets a verdict if `published` is given.

        Args:
            label: The name of the result. Programs find the row in claims.csv by this label.
            metric: The metric to compute.
            published: The paper's figure in percent, or None if it gives none.
            scores: Our results, keyed by test: `"paper"` for the paper's split, `"patient"` for the patient-wise
                split, and `"recorder"` for an external database. Any of them may be missing or None.
            printed_runs: The paper's figures for its individual runs, if `published` is their mean.
            table: The paper's table that holds the figure. It selects the test set size from `scale.test_samples` in
                paper.yaml.
            detail: A remark that the pages show in brackets after the label. It is left out of claims.csv.

        Examples:
            >>> from ecgrepro.evaluation.metrics import Metric
            >>> def judge_study(judge):
            ...     sensitivity = Metric("sensitivity", "heart_failure")
            ...     judge.headline("CNN sensitivity", sensitivity, 99.5, judge.evidence.by_protocol("cnn"))
        """
        published = None if published is None else float(published)
        estimates = {}
        verdict = None
        for test in TESTS:
            test_scores = scores.get(test)
            if test_scores is None or np.isnan(metric.estimate(test_scores).value):
                continue
            if test == "recorder":
                self.score(table, f"{label}, new recorder", "patient", metric, None, test_scores)
            else:
                self.score(table, label, test, metric, published, test_scores, printed_runs=printed_runs)
            row = replace(self.facts.measurements.pop(), table="headline")
            self.facts.measurements.append(row)
            estimates[test] = row.estimate
            verdict = verdict or row.verdict
        if estimates:
            experiment = patient_wise.experiment if (patient_wise := scores.get("patient")) else None
            full_label = f"{label} ({detail})" if detail else label
            self.facts.headlines.append(Headline(full_label, published, estimates, verdict, experiment))

    # A paper's main claims

    def not_run(self, key: str, published: float | None = None) -> None:
        """Record that one of the paper's claims is untested, because this run did not include its experiment.

        Args:
            key: The name by which words.jinja states the claim.
            published: The paper's figure, if the claim has one.

        Examples:
            >>> def judge_study(judge):
            ...     if not judge.evidence.runs("lstm", "paper"):
            ...         judge.not_run("lstm_accuracy", published=98.5)
        """
        verdict = None if self.facts.simulated else Verdict(verdicts.UNTESTED, [verdicts.NOT_TRAINED])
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
        """Record the paper's claim to reach the score `published` on its own split, and judge it.

        The claim agrees if the 95% interval of the gap between our score and the paper's lies within 2 points of zero.

        Args:
            key: The name by which words.jinja states the claim.
            metric: The metric that the paper reports.
            published: The paper's figure, in percent.
            scores: Our results on the paper's split. None records the claim as not run.
            printed_runs: The paper's figures for its individual runs, if `published` is their mean.
            table: The paper's table that holds the figure. It selects the test set size from `scale.test_samples` in
                paper.yaml.
            differences: Ways in which this measurement differs from the paper's, beyond those that are detected from
                the settings and paper.yaml.

        Examples:
            >>> from ecgrepro.evaluation.metrics import ACCURACY
            >>> def judge_study(judge):
            ...     judge.claim_level("cnn_accuracy", ACCURACY, 99.31, judge.evidence.scores("cnn", "paper"))
        """
        if scores is None:
            self.not_run(key, published)
            return
        verdict = self._verdict(table, metric, published, scores, differences, printed_runs)
        self.facts.claims[key] = Claim(verdict, published, metric.estimate(scores), metric, [], scores.trainings)

    def differences_of(self, *experiments: str | None) -> list[Difference]:
        """Return the ways in which these experiments differ from the paper's, listing each only once."""
        differences = (one for experiment in experiments for one in self.fidelity.differences(experiment))
        return list({repr(one): one for one in differences}.values())

    def claim_gain(self, key: str, gain: Estimate, sides: Sequence[float], differences: Sequence[Difference]) -> None:
        """Record the paper's claim that one model beats another on a measure that is not a score, and judge it.

        Use this where the paper states no amount, as in a claim to train faster or to overfit less. The claim agrees
        if the 95% interval of `gain` lies above zero.

        Args:
            key: The name by which words.jinja states the claim.
            gain: The advantage that we measured, with its interval. A positive value supports the claim.
            sides: The two values that were compared, for words.jinja to quote. It may be empty.
            differences: All the ways in which our run differs from the paper's. This method detects none by itself,
                so pass `judge.differences_of(experiment)`.

        Examples:
            >>> from ecgrepro.evaluation.intervals import Estimate
            >>> def judge_study(judge):
            ...     seconds_saved = Estimate(12.0, low=8.0, high=16.0)
            ...     judge.claim_gain("trains_faster", seconds_saved, [30.0, 42.0], judge.differences_of("cnn"))
        """
        verdict = None if self.facts.simulated else verdicts.gain_verdict(None, gain, list(differences))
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
        """Record the paper's claim that `first` scores `published` points above `second`, and judge it.

        Our figure is the paired difference between the two scores. The claim is recorded as not run if either `first`
        or `second` is None.

        Args:
            key: The name by which words.jinja states the claim.
            metric: The metric on which the two are compared.
            first: Our results for the first model or condition.
            second: Our results for the model or condition with which the first is compared.
            published: The paper's difference in percentage points, as a number or as an `Estimate` with an interval.
            is_gain: True if the paper claims an improvement, so that ours agrees only if it is clearly above zero.
                False if the paper claims that the difference is too small to matter.
            differences: Ways in which this measurement differs from the paper's, beyond those that are detected from
                the settings and paper.yaml.

        Examples:
            >>> from ecgrepro.evaluation.metrics import ACCURACY
            >>> def judge_study(judge):
            ...     svm = judge.evidence.scores("cnn", "paper", model="svm")
            ...     cnn = judge.evidence.scores("cnn", "paper")
            ...     judge.claim_change("svm_helps", ACCURACY, svm, cnn, 0.02, is_gain=True)
        """
        reference = published if isinstance(published, Estimate) else verdicts.exactly(published)
        if first is None or second is None:
            self.not_run(key, reference.value)
            return
        change = metric.difference(first, second)
        all_differences = [*self.differences_of(first.experiment, second.experiment), *differences]
        verdict = (verdicts.gain_verdict if is_gain else verdicts.figure_verdict)(reference, change, all_differences)
        sides = [metric.estimate(scores).value for scores in (first, second)]
        trainings = min(first.trainings, second.trainings)
        self.facts.claims[key] = Claim(
            None if self.facts.simulated else verdict, reference.value, change, metric, sides, trainings
        )
