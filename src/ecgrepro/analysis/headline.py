"""A paper's headline result: the best model, metric and published score that `contest` in paper.yaml names."""

from collections.abc import Mapping
from typing import Any

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.judge import Judge
from ecgrepro.core.errors import UserError
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.specs import Protocol


def metric_of(paper: Mapping[str, Any]) -> Metric:
    """Return the metric of the paper's headline result, which is mean sensitivity unless paper.yaml names another."""
    return Metric(**paper.get("contest", {}).get("metric", {"name": "sensitivity"}))


def compared_experiments(evidence: Evidence) -> list[tuple[str, Protocol]]:
    """Return each experiment and protocol on which models are compared, with those on the paper's split first."""
    tests = [test for test in evidence.experiments() if test[0] in evidence.plan.contested]
    return sorted(tests, key=lambda test: test[1] != "paper")


def judge_headline(judge: Judge) -> None:
    """Score the headline model on the paper's split, and record the claim that every page then quotes.

    A study whose paper.yaml gives no `published` score for its headline records that claim in its own judge.py.
    """
    headline = judge.paper.get("contest", {}).get("headline", {})
    if "published" not in headline:
        return
    experiment, protocol = next(iter(compared_experiments(judge.evidence)), ("", ""))
    if protocol != "paper":
        raise UserError(
            f"The paper.yaml of {judge.evidence.study} has a headline, so its plan needs runs with the protocol "
            '"paper", and their experiment in `contested`.'
        )
    table, column = headline.get("mean_of", (None, None))
    judge.claim_level(
        headline["claim"],
        metric_of(judge.paper),
        headline["published"],
        judge.evidence.scores(experiment, "paper", headline["model"]),
        printed_runs=[row[column] for row in judge.paper[table]["folds"]] if table else [],
        table=headline.get("table", ""),
    )
