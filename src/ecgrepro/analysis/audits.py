"""The audits that `studies.audits.audits_of` declares: what else, beside the heart, could explain a score."""

from collections.abc import Mapping

from ecgrepro.analysis import bandwidth
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.external_tests import healthy_people
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.models.audits.cases import BY_SUBJECT, BY_WINDOW
from ecgrepro.models.audits.shortcut import SHUFFLED, SPECTRAL
from ecgrepro.signals.acquisition import TRAITS
from ecgrepro.specs import Run

BY_DATABASE = "by database"
PROTOCOL_OF = {BY_WINDOW: "paper", BY_SUBJECT: "patient", BY_DATABASE: "patient"}
Tests = Mapping[str, Scores | None]


def _case(evidence: Evidence, audit: str, split: str, variant: str = "") -> Scores | None:
    found = evidence.audit(audit)
    if found is None or not (rows := found["case"] == split + variant).any():
        return None
    return Scores([found[rows]], unit="sample" if split == BY_WINDOW else "subject")


def _paper_twin(evidence: Evidence, run: Run) -> str | None:
    """The paper's own experiment with this network and data, if it splits by window."""
    for other in evidence.plan.runs:
        is_alike = (other.fit.dataset, other.fit.network) == (run.fit.dataset, run.fit.network)
        if is_alike and other.fit.protocol == "paper" and other.fit.split.divides_windows:
            return other.experiment
    return None


def _shortcuts(judge: Judge, network: Tests, paper_splits_by_window: bool) -> None:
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
        "traits": {split: _case(evidence, "shortcut", split) for split in network},
        "spectral": {split: _case(evidence, "shortcut", split, SPECTRAL) for split in network},
        "memorised": {split: _case(evidence, "shuffled", split) for split in network},
        "traits_shuffled": {split: _case(evidence, "shortcut", split, SHUFFLED) for split in network},
    }
    on_new_people = network[BY_SUBJECT]
    assert on_new_people
    chance = 100 / len(on_new_people.present)
    rows = []
    found: dict[str, dict[str, Estimate]] = {}
    for learner, tests in learners.items():
        if tests[BY_SUBJECT] is None:
            continue
        row: Row = {"Learner": labels[learner]}
        for split, scores in tests.items():
            caveat = [Difference("audit_split", {"split": split})]
            cell = judge.score("audit", labels[learner], PROTOCOL_OF[split], MEAN_SENSITIVITY, None, scores, caveat)
            row["Split", split] = cell
            if isinstance(cell, Estimate):
                found.setdefault(learner, {})[PROTOCOL_OF[split]] = cell
        rows.append(row | {"Chance": chance})
    judge.table("audit_shortcuts", rows)
    memorised = found.get("memorised", {}).get("paper")
    judge.found(
        "shortcuts",
        scores=found,
        traits=TRAITS,
        classes=len(on_new_people.present),
        chance=chance,
        paper_splits_by_window=paper_splits_by_window,
        memorises=memorised is not None and memorised.low > chance,
        memoriser_is_smaller=is_smaller,
    )
    bandwidth.trait_by_trait(judge)


def _databases(judge: Judge, network: Tests) -> None:
    audit = judge.evidence.audit("by_database")
    on_new_people = network[BY_SUBJECT]
    if audit is None or on_new_people is None:
        return
    everyone = on_new_people.frames[0]
    rows = []
    falls = []
    for case, frame in audit.groupby("case"):
        label, database = str(case).rsplit("/", 1)
        is_shared = bool(((everyone["database"] == database) & (everyone["label"] != label)).any())
        cells = {}
        for split, scores in {**network, BY_DATABASE: Scores([frame])}.items():
            own = scores and scores.only(f"label == {label!r} and database == {database!r}")
            own = own if own and own.present else None
            name = f"{database}, split {split}"
            cells[split] = judge.score("audit", name, PROTOCOL_OF[split], Metric("sensitivity", label), None, own)
        row: Row = {"Class": label, "Database": database, "Trains another class": "yes" if is_shared else "no"}
        rows.append(row | {("Split", split): cell for split, cell in cells.items()})
        if isinstance(cells[BY_SUBJECT], Estimate) and isinstance(cells[BY_DATABASE], Estimate):
            fall = {"label": label, "database": database, "is_shared": is_shared}
            falls.append(fall | {"before": cells[BY_SUBJECT], "after": cells[BY_DATABASE]})
    judge.table("audit_databases", rows)
    if falls:
        judge.found("databases", falls=falls)


def judge_audits(judge: Judge) -> None:
    evidence = judge.evidence
    if "shortcut" not in evidence.plan.audits:
        return
    experiment = evidence.plan.audits["shortcut"].experiment
    runs = evidence.runs(experiment, "patient")
    twin = _paper_twin(evidence, runs[0])
    # Of the first training, as the audits are.
    network = {
        BY_WINDOW: _case(evidence, "by_window", BY_WINDOW)
        or evidence.scores_of(evidence.first_trainings(twin or "", "paper")),
        BY_SUBJECT: evidence.scores_of(evidence.first_trainings(experiment, "patient")),
    }
    _shortcuts(judge, network, twin is not None)
    bandwidth.with_classes_alike(judge)
    _databases(judge, network)
    healthy_people(judge, experiment, twin or experiment)
    judge.found("audited", trainings=1 + max(run.repeat for run in runs))
