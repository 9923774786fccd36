"""The comparison of a study's network with the 1-NN baseline and the user's own models ("rivals").

Models are compared on each of the study's own tests, and on external databases. `contest` in the study's paper.yaml
gives the metric, each test's name and published figure, and the claim that the tests bear on.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ecgrepro.analysis.evidence.reading import TEST, Evidence
from ecgrepro.analysis.external_tests import external_scores
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Answer, Claim, Row, measured
from ecgrepro.analysis.headline import compared_experiments, metric_of
from ecgrepro.analysis.judge import Judge
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.predictions import EXTERNAL, SAME_PERSON
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import BASELINE, HEALTHY, Protocol

TABLE = "rivals"
NEIGHBOUR = "nearest neighbour"
DEFAULT_TEST_NAMES = {"paper": "Paper's split", "patient": "New people"}


@dataclass(frozen=True)
class ComparedModel:
    """One model's results on the tests of the comparison."""

    name: str
    scores: dict[tuple[str, Protocol], Scores]  # keyed by the study's own experiment and protocol
    outside: pd.DataFrame | None = None  # predictions on external databases, with a `fold` column


@dataclass(frozen=True)
class Comparison:
    """One test on which the models are compared, with the scores of each model that took it."""

    name: str
    protocol: Protocol
    metric: Metric
    scores: dict[int, Scores]  # keyed by the model's index in the list of compared models
    description: Mapping[str, Any] = field(default_factory=dict)
    experiment: str = ""


def _network(judge: Judge) -> ComparedModel:
    """Return the results of the study's own network."""
    evidence = judge.evidence
    scores = {test: own for test in compared_experiments(evidence) if (own := evidence.scores(*test))}
    return ComparedModel(judge.paper.get("contest", {}).get("network", "network"), scores, evidence.audit("outside"))


def _rival(evidence: Evidence, name: str) -> ComparedModel:
    """Return the results of the baseline, or of the user's model with this name."""
    runs = [run for run in evidence.plan.rivals if run.rival and run.rival.name == name]
    scores = {}
    outside = []
    for run in runs:
        assert run.rival
        test = run.rival.of, run.fit.protocol
        if test not in scores and (own := evidence.scores(run.experiment, run.fit.protocol, rows=TEST)):
            scores[test] = own
        if run.rival.outside:
            outside.append(evidence.predictions(run, rows=f"part == {EXTERNAL!r}").assign(fold=run.fit.split.index))
    return ComparedModel(NEIGHBOUR if name == BASELINE else name, scores, pd.concat(outside) if outside else None)


def _without_excluded_class(scores: Scores, description: Mapping[str, Any]) -> Scores:
    """Return the scores without the class that the test's description names as `without_class`, if there is one."""
    return scores.only(f"label != {description['without_class']!r}") if "without_class" in description else scores


def _test_descriptions(judge: Judge) -> dict[str, Mapping[str, Any]]:
    """Return paper.yaml's description of each test. One marked `is_claimed` gets the network's published figure."""
    contest = judge.paper.get("contest", {})
    claim = judge.facts.claims.get(contest.get("claim"))
    return {
        key: description | {"published": claim.published} if claim and description.get("is_claimed") else description
        for key, description in contest.get("tests", {}).items()
    }


def _internal_tests(judge: Judge, models: Sequence[ComparedModel]) -> Iterator[Comparison]:
    """Yield a comparison for each of the study's own splits, starting with the paper's."""
    described = _test_descriptions(judge)
    # The sort puts each protocol's main test first, which is where `_record_answer` looks for it.
    tests = [(*test, described.get(f"{test[1]}-{test[0]}", {})) for test in compared_experiments(judge.evidence)]
    for experiment, protocol, description in sorted(
        tests, key=lambda test: (test[1] != "paper", "is_main" not in test[2])
    ):
        name = DEFAULT_TEST_NAMES[protocol]
        if sum(other == protocol for _, other in compared_experiments(judge.evidence)) > 1:
            name += f", {experiment}"
        found = ((index, one.scores.get((experiment, protocol))) for index, one in enumerate(models))
        scores = {index: _without_excluded_class(own, description) for index, own in found if own}
        yield Comparison(
            description.get("name", name), protocol, metric_of(judge.paper), scores, description, experiment
        )


def _external_tests(judge: Judge, models: Sequence[ComparedModel]) -> Iterator[Comparison]:
    """Yield a comparison on the healthy subjects of each external database."""
    normal = judge.paper.get("normal")
    if not normal:
        return
    by_database: dict[str, dict[int, Scores]] = {}
    for index, model in enumerate(models):
        if model.outside is not None:
            for database, frame in model.outside[model.outside["label"] == HEALTHY].groupby("database"):
                by_database.setdefault(str(database), {})[index] = external_scores(frame.assign(label=normal["class"]))
    metric = Metric("sensitivity", normal["class"], equal=normal.get("equal"))
    for database, scores in by_database.items():
        yield Comparison(f"New recorder: {short_name(database)}", "patient", metric, scores, {"is_recorder": True})


def _same_patient_percent(scores: Scores, description: Mapping[str, Any]) -> float | None:
    """Return the percentage of test samples whose nearest neighbour is from the same patient.

    Return None for any model but the baseline, for an external test, and where patients are not identified.
    """
    if SAME_PERSON not in scores.frames[0] or description.get("is_recorder") or description.get("is_anonymous"):
        return None
    return 100 * float(pd.concat(scores.frames)[SAME_PERSON].mean())


def _score_model(judge: Judge, test: Comparison, models: Sequence[ComparedModel], index: int) -> dict[str, Any]:
    """Record one model's score on a test, and return it with its paired differences from the reference models.

    The references are the network at index 0 and the baseline at index 1. A model is compared only with those that come
    before it.
    """
    scores = test.scores[index]
    changes: list[Estimate | None] = [
        test.metric.difference(scores, test.scores[other]) if other < index and other in test.scores else None
        for other in (0, 1)
    ]
    name = models[index].name
    return {
        "name": name,
        "estimate": judge.score(TABLE, f"{name}; {test.name}", test.protocol, test.metric, None, scores),
        "against_network": changes[0],
        "against_baseline": changes[1],
        "same_person": _same_patient_percent(scores, test.description),
    }


def _headline(judge: Judge, unseen: Comparison) -> tuple[str, Claim | None, Scores]:
    """Return the name and claim of the paper's headline model, and that model's scores on unseen patients.

    The plain network stands in if the headline is an int8 export or a hybrid that this run did not make.
    """
    contest = judge.paper.get("contest", {})
    headline = contest.get("headline", {})
    if "model" in headline and (scores := judge.evidence.scores(unseen.experiment, unseen.protocol, headline["model"])):
        return (
            headline["network"],
            judge.facts.claims.get(headline["claim"]),
            _without_excluded_class(scores, unseen.description),
        )
    return contest.get("network", "network"), judge.facts.claims.get(contest.get("claim")), unseen.scores[0]


def _record_answer(judge: Judge, tests: Sequence[Comparison]) -> None:
    """Record the paper's headline result beside ours. Our score on its split is that of the judged claim."""
    paper_split, unseen = (next((test for test in tests if test.protocol == name), None) for name in DEFAULT_TEST_NAMES)
    if judge.paper.get("contest", {}).get("is_patient_wise"):
        unseen = unseen or paper_split
    if not (paper_split and unseen):
        return
    network, claim, on_unseen = _headline(judge, unseen)
    if not (claim and claim.measured and claim.published):
        return
    metric = metric_of(judge.paper)
    same_person = _same_patient_percent(paper_split.scores[1], paper_split.description)
    baseline = metric.estimate(paper_split.scores[1])
    # If the paper's patient-wise draws together test every patient, they estimate the same quantity as our folds.
    # One estimate then serves for both.
    is_one_test = judge.paper["contest"].get("is_patient_wise") and paper_split.scores[0].subjects.equals(
        on_unseen.subjects
    )
    judge.facts.answer = Answer(
        network=network,
        metric=metric,
        published=claim.published,
        verdict=claim.verdict,
        scores={"paper": claim.measured, "patient": claim.measured if is_one_test else metric.estimate(on_unseen)},
        baseline={"paper": baseline, "patient": baseline if is_one_test else metric.estimate(unseen.scores[1])},
        same_person=same_person,
        without_class=unseen.description.get("without_class"),
    )


def judge_rivals(judge: Judge, more: Sequence[ComparedModel] = ()) -> None:
    """Record the table that compares the models on every test, and the paper's row of the overview table.

    `more` holds further models whose predictions were made outside the workflow.
    """
    evidence = judge.evidence
    names = dict.fromkeys(run.rival.name for run in evidence.plan.rivals if run.rival)
    if not names:
        return
    models = [_network(judge), *(_rival(evidence, name) for name in names), *more]
    rows: list[Row] = []
    found = []
    internal_tests = list(_internal_tests(judge, models))
    for test in (*internal_tests, *_external_tests(judge, models)):
        results = [_score_model(judge, test, models, index) for index in test.scores]
        if "published" in test.description:
            published = float(test.description["published"])
            rows.append({"Test": test.name, "Model": models[0].name, SOURCE: PUBLISHED, "Score": published})
        for result in results:
            row = {"Test": test.name, "Model": result["name"], SOURCE: measured(test.protocol)}
            row["Score"] = result["estimate"]
            row["Against the network"] = result["against_network"]
            if len(models) > 2:
                row["Against the baseline"] = result["against_baseline"]
            rows.append(row | {"Neighbour is the same person": result["same_person"]})
        if not test.description.get("is_recorder"):
            extras = {
                "published": test.description.get("published"),
                "without_class": test.description.get("without_class"),
            }
            found.append({"name": test.name, "protocol": test.protocol, "results": results} | extras)
    judge.table(TABLE, rows)
    _record_answer(judge, internal_tests)
    judge.found(
        "rivals",
        tests=found,
        failed=[name for name in evidence.settings.get("rivals", {}) if name not in names],
        names=[one.name for one in models[2:]],
        metric=metric_of(judge.paper),
        has_recorders=len({row["Test"] for row in rows}) > len(found),
    )
