"""Analysis of the audits, which test whether something other than the heart could explain a score.

A study declares its audits with `studies.audits.audits_of`.
"""

from collections.abc import Mapping

from ecgrepro.analysis import bandwidth
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.external_tests import judge_healthy_subjects
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.models.audits.cases import BY_SUBJECT, BY_WINDOW
from ecgrepro.models.audits.shortcut import SHUFFLED, SPECTRAL
from ecgrepro.signals.acquisition import ACQUISITION_FEATURES
from ecgrepro.specs import Run

BY_DATABASE = "by database"
PROTOCOL_OF = {BY_WINDOW: "paper", BY_SUBJECT: "patient", BY_DATABASE: "patient"}
ScoresBySplit = Mapping[str, Scores | None]


def _case_scores(evidence: Evidence, audit: str, split: str, variant: str = "") -> Scores | None:
    """Return the scores of one split and variant of an audit, or None if that case was not run."""
    predictions = evidence.audit(audit)
    if predictions is None or not (rows := predictions["case"] == split + variant).any():
        return None
    return Scores([predictions[rows]], unit="sample" if split == BY_WINDOW else "subject")


def _matching_paper_experiment(evidence: Evidence, run: Run) -> str | None:
    """Return the paper's experiment that has this run's network and dataset and splits by window, if there is one."""
    for other in evidence.plan.runs:
        is_alike = (other.fit.dataset, other.fit.network) == (run.fit.dataset, run.fit.network)
        if is_alike and other.fit.protocol == "paper" and other.fit.split.divides_windows:
            return other.experiment
    return None


def _judge_shortcuts(judge: Judge, network: ScoresBySplit, paper_splits_by_window: bool) -> None:
    """Record the network's score beside those reached from acquisition features alone, and with shuffled labels."""
    evidence = judge.evidence
    shuffled = evidence.plan.audits.get("shuffled")
    is_smaller = shuffled is not None and shuffled.experiment in evidence.plan.smaller
    labels = {
        "network": "The network",
        "traits": "Recorder traits alone",
        "spectral": "Recorder traits without the quantization step",
        "memorised": "A smaller network, labels shuffled" if is_smaller else "The network, labels shuffled",
        "traits_shuffled": "Recorder traits, labels shuffled",
    }
    learners = {
        "network": network,
        "traits": {split: _case_scores(evidence, "shortcut", split) for split in network},
        "spectral": {split: _case_scores(evidence, "shortcut", split, SPECTRAL) for split in network},
        "memorised": {split: _case_scores(evidence, "shuffled", split) for split in network},
        "traits_shuffled": {split: _case_scores(evidence, "shortcut", split, SHUFFLED) for split in network},
    }
    patient_wise = network[BY_SUBJECT]
    assert patient_wise
    chance = 100 / len(patient_wise.present)
    rows = []
    estimates: dict[str, dict[str, Estimate]] = {}
    for learner, tests in learners.items():
        if tests[BY_SUBJECT] is None:
            continue
        row: Row = {"Learner": labels[learner]}
        for split, scores in tests.items():
            caveat = [Difference("audit_split", {"split": split})]
            cell = judge.score("audit", labels[learner], PROTOCOL_OF[split], MEAN_SENSITIVITY, None, scores, caveat)
            row["Split", split] = cell
            if isinstance(cell, Estimate):
                estimates.setdefault(learner, {})[PROTOCOL_OF[split]] = cell
        rows.append(row | {"Chance": chance})
    judge.table("audit_shortcuts", rows)
    memorised = estimates.get("memorised", {}).get("paper")
    judge.found(
        "shortcuts",
        scores=estimates,
        traits=ACQUISITION_FEATURES,
        classes=len(patient_wise.present),
        chance=chance,
        paper_splits_by_window=paper_splits_by_window,
        memorises=memorised is not None and memorised.low > chance,
        memoriser_is_smaller=is_smaller,
    )
    bandwidth.judge_acquisition_features(judge)


def _judge_held_out_databases(judge: Judge, network: ScoresBySplit) -> None:
    """Record how a class's sensitivity on one database changes when those records are held out of training."""
    audit = judge.evidence.audit("by_database")
    patient_wise = network[BY_SUBJECT]
    if audit is None or patient_wise is None:
        return
    all_predictions = patient_wise.frames[0]
    rows = []
    drops = []
    for case, frame in audit.groupby("case"):
        label, database = str(case).rsplit("/", 1)
        is_shared = bool(((all_predictions["database"] == database) & (all_predictions["label"] != label)).any())
        cells = {}
        for split, scores in {**network, BY_DATABASE: Scores([frame])}.items():
            group_scores = scores and scores.only(f"label == {label!r} and database == {database!r}")
            group_scores = group_scores if group_scores and group_scores.present else None
            name = f"{database}, split {split}"
            cells[split] = judge.score(
                "audit", name, PROTOCOL_OF[split], Metric("sensitivity", label), None, group_scores
            )
        row: Row = {"Class": label, "Database": database, "Trains another class": "yes" if is_shared else "no"}
        rows.append(row | {("Split", split): cell for split, cell in cells.items()})
        if isinstance(cells[BY_SUBJECT], Estimate) and isinstance(cells[BY_DATABASE], Estimate):
            drop = {"label": label, "database": database, "is_shared": is_shared}
            drops.append(drop | {"before": cells[BY_SUBJECT], "after": cells[BY_DATABASE]})
    judge.table("audit_databases", rows)
    if drops:
        judge.found("databases", falls=drops)


def judge_audits(judge: Judge) -> None:
    """Record the results of the shortcut, bandwidth, held-out database and external audits, if the study ran them."""
    evidence = judge.evidence
    if "shortcut" not in evidence.plan.audits:
        return
    experiment = evidence.plan.audits["shortcut"].experiment
    runs = evidence.runs(experiment, "patient")
    paper_experiment = _matching_paper_experiment(evidence, runs[0])
    # The audits use only the first training run of each split, so the network's own scores do too.
    network = {
        BY_WINDOW: _case_scores(evidence, "by_window", BY_WINDOW)
        or evidence.scores_of(evidence.first_trainings(paper_experiment or "", "paper")),
        BY_SUBJECT: evidence.scores_of(evidence.first_trainings(experiment, "patient")),
    }
    _judge_shortcuts(judge, network, paper_experiment is not None)
    bandwidth.judge_equal_bandwidth(judge)
    _judge_held_out_databases(judge, network)
    judge_healthy_subjects(judge, experiment, paper_experiment or experiment)
    judge.found("audited", trainings=1 + max(run.repeat for run in runs))
