"""The study's network beside the simple baseline and any rivals: on each of its tests, and on new recorders.

`contest` in a study's paper.yaml has the metric, each test's name and published figure, and the claim that they test.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ecgrepro.analysis.evidence.reading import TEST, Evidence
from ecgrepro.analysis.external_tests import by_network
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Answer, Claim, Row, measured
from ecgrepro.analysis.headline import compared_experiments, metric_of
from ecgrepro.analysis.judge import Judge
from ecgrepro.data.catalogue import short_name
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.predictions import OUTSIDE, SAME_PERSON
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import BASELINE, HEALTHY, Protocol

TABLE = "rivals"
NEIGHBOUR = "nearest neighbour"
USUAL_NAMES = {"paper": "Paper's split", "patient": "New people"}


@dataclass(frozen=True)
class ComparedModel:
    name: str
    scores: dict[tuple[str, Protocol], Scores]  # by the study's own experiment and protocol
    outside: pd.DataFrame | None = None  # its predictions on new recorders, with each one's `fold`


@dataclass(frozen=True)
class Test:
    name: str
    protocol: Protocol
    metric: Metric
    scores: dict[int, Scores]  # by the entrant's place in the list
    about: Mapping[str, Any] = field(default_factory=dict)
    experiment: str = ""


def _network(judge: Judge) -> ComparedModel:
    evidence = judge.evidence
    scores = {test: own for test in compared_experiments(evidence) if (own := evidence.scores(*test))}
    return ComparedModel(judge.paper.get("contest", {}).get("network", "network"), scores, evidence.audit("outside"))


def _rival(evidence: Evidence, name: str) -> ComparedModel:
    runs = [run for run in evidence.plan.rivals if run.rival and run.rival.name == name]
    scores = {}
    outside = []
    for run in runs:
        assert run.rival
        test = run.rival.of, run.fit.protocol
        if test not in scores and (own := evidence.scores(run.experiment, run.fit.protocol, rows=TEST)):
            scores[test] = own
        if run.rival.outside:
            outside.append(evidence.predictions(run, rows=f"part == {OUTSIDE!r}").assign(fold=run.fit.split.index))
    return ComparedModel(NEIGHBOUR if name == BASELINE else name, scores, pd.concat(outside) if outside else None)


def _on_its_classes(scores: Scores, about: Mapping[str, Any]) -> Scores:
    return scores.only(f"label != {about['without_class']!r}") if "without_class" in about else scores


def _test_descriptions(judge: Judge) -> dict[str, Mapping[str, Any]]:
    """Return paper.yaml's notes on each test. One marked `is_claimed` gets the figure of the network's claim."""
    contest = judge.paper.get("contest", {})
    claim = judge.facts.claims.get(contest.get("claim"))
    return {
        key: about | {"published": claim.published} if claim and about.get("is_claimed") else about
        for key, about in contest.get("tests", {}).items()
    }


def _own_tests(judge: Judge, entrants: Sequence[ComparedModel]) -> Iterator[Test]:
    described = _test_descriptions(judge)
    # The first test of each protocol is the study's main one.
    tests = [(*test, described.get(f"{test[1]}-{test[0]}", {})) for test in compared_experiments(judge.evidence)]
    for experiment, protocol, about in sorted(tests, key=lambda test: (test[1] != "paper", "is_main" not in test[2])):
        name = USUAL_NAMES[protocol]
        if sum(other == protocol for _, other in compared_experiments(judge.evidence)) > 1:
            name += f", {experiment}"
        found = ((at, one.scores.get((experiment, protocol))) for at, one in enumerate(entrants))
        scores = {at: _on_its_classes(own, about) for at, own in found if own}
        yield Test(about.get("name", name), protocol, metric_of(judge.paper), scores, about, experiment)


def _recorder_tests(judge: Judge, entrants: Sequence[ComparedModel]) -> Iterator[Test]:
    normal = judge.paper.get("normal")
    if not normal:
        return
    by_database: dict[str, dict[int, Scores]] = {}
    for at, entrant in enumerate(entrants):
        if entrant.outside is not None:
            for database, frame in entrant.outside[entrant.outside["label"] == HEALTHY].groupby("database"):
                by_database.setdefault(str(database), {})[at] = by_network(frame.assign(label=normal["class"]))
    metric = Metric("sensitivity", normal["class"], equal=normal.get("equal"))
    for database, scores in by_database.items():
        yield Test(f"New recorder: {short_name(database)}", "patient", metric, scores, {"is_recorder": True})


def _same_person(scores: Scores, about: Mapping[str, Any]) -> float | None:
    if SAME_PERSON not in scores.frames[0] or about.get("is_recorder") or about.get("is_anonymous"):
        return None
    return 100 * float(pd.concat(scores.frames)[SAME_PERSON].mean())


def _result(judge: Judge, test: Test, entrants: Sequence[ComparedModel], at: int) -> dict[str, Any]:
    """The network is entrant 0 and the baseline entrant 1. Each is compared with those of the two before it."""
    scores = test.scores[at]
    changes: list[Estimate | None] = [
        test.metric.difference(scores, test.scores[other]) if other < at and other in test.scores else None
        for other in (0, 1)
    ]
    name = entrants[at].name
    return {
        "name": name,
        "estimate": judge.score(TABLE, f"{name}; {test.name}", test.protocol, test.metric, None, scores),
        "against_network": changes[0],
        "against_baseline": changes[1],
        "same_person": _same_person(scores, test.about),
    }


def _headline(judge: Judge, unseen: Test) -> tuple[str, Claim | None, Scores]:
    """Return the name and claim of the paper's headline model, and that model's scores on unseen patients.

    The plain network stands in if the headline is an int8 export or a hybrid that this run did not make.
    """
    contest = judge.paper.get("contest", {})
    headline = contest.get("headline", {})
    if "model" in headline and (scores := judge.evidence.scores(unseen.experiment, "patient", headline["model"])):
        return headline["network"], judge.facts.claims.get(headline["claim"]), _on_its_classes(scores, unseen.about)
    return contest.get("network", "network"), judge.facts.claims.get(contest.get("claim")), unseen.scores[0]


def _answer(judge: Judge, tests: Sequence[Test]) -> None:
    """Record the paper's headline result beside ours. Our score on its split is that of the judged claim."""
    known, unseen = (next((test for test in tests if test.protocol == name), None) for name in USUAL_NAMES)
    if not (known and unseen):
        return
    network, claim, on_unseen = _headline(judge, unseen)
    if not (claim and claim.measured and claim.published):
        return
    metric = metric_of(judge.paper)
    same_person = _same_person(known.scores[1], known.about)
    baseline = metric.estimate(known.scores[1])
    # Patient-wise draws that between them test everyone estimate what our folds do, so one estimate serves for both.
    is_one_test = judge.paper["contest"].get("is_patient_wise") and known.scores[0].subjects.equals(on_unseen.subjects)
    judge.facts.answer = Answer(
        network=network,
        metric=metric,
        published=claim.published,
        verdict=claim.verdict,
        scores={"paper": claim.measured, "patient": claim.measured if is_one_test else metric.estimate(on_unseen)},
        baseline={"paper": baseline, "patient": baseline if is_one_test else metric.estimate(unseen.scores[1])},
        same_person=same_person,
        without_class=unseen.about.get("without_class"),
    )


def judge_rivals(judge: Judge, more: Sequence[ComparedModel] = ()) -> None:
    """`more` are models that were run elsewhere."""
    evidence = judge.evidence
    names = dict.fromkeys(run.rival.name for run in evidence.plan.rivals if run.rival)
    if not names:
        return
    entrants = [_network(judge), *(_rival(evidence, name) for name in names), *more]
    rows: list[Row] = []
    found = []
    own_tests = list(_own_tests(judge, entrants))
    for test in (*own_tests, *_recorder_tests(judge, entrants)):
        results = [_result(judge, test, entrants, at) for at in test.scores]
        if "published" in test.about:
            published = float(test.about["published"])
            rows.append({"Test": test.name, "Model": entrants[0].name, SOURCE: PUBLISHED, "Score": published})
        for result in results:
            row = {"Test": test.name, "Model": result["name"], SOURCE: measured(test.protocol)}
            row["Score"] = result["estimate"]
            row["Against the network"] = result["against_network"]
            if len(entrants) > 2:
                row["Against the baseline"] = result["against_baseline"]
            rows.append(row | {"Neighbour is the same person": result["same_person"]})
        if not test.about.get("is_recorder"):
            about = {"published": test.about.get("published"), "without_class": test.about.get("without_class")}
            found.append({"name": test.name, "protocol": test.protocol, "results": results} | about)
    judge.table(TABLE, rows)
    _answer(judge, own_tests)
    judge.found(
        "rivals",
        tests=found,
        failed=[name for name in evidence.settings.get("rivals", {}) if name not in names],
        names=[one.name for one in entrants[2:]],
        metric=metric_of(judge.paper),
        has_recorders=len({row["Test"] for row in rows}) > len(found),
    )
