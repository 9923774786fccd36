"""The audit section of a study's page: what else, beside the heart, could explain its scores."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecgrepro.audits.cases import BY_SUBJECT, BY_WINDOW
from ecgrepro.audits.shortcut import SHUFFLED, SPECTRAL
from ecgrepro.evaluation.scores import Estimate, Scores
from ecgrepro.report import bandwidth
from ecgrepro.report.claims import MEAN_SENSITIVITY, Metric
from ecgrepro.report.page import Page
from ecgrepro.report.recorders import healthy_people, outside_table, short_name
from ecgrepro.report.results import Results
from ecgrepro.report.summary import spell
from ecgrepro.signals.recorders import TRAITS
from ecgrepro.specs import Run

__all__ = ["audit_section", "outside_table"]

SPECTRAL_ONLY = "Recorder traits without the quantization step"


def _scores(frame: pd.DataFrame | None) -> Scores | None:
    return Scores([frame]) if frame is not None and len(frame) else None


def _case(results: Results, audit: str, case: str) -> pd.DataFrame | None:
    found = results.audit(audit)
    return None if found is None else found[found["case"] == case]


def _paper_twin(results: Results, run: Run) -> str | None:
    """The paper's own experiment with this network and data, if it splits by window."""
    twins = (
        other.experiment
        for other in results.plan.runs
        if (other.fit.protocol, other.fit.dataset, other.fit.network) == ("paper", run.fit.dataset, run.fit.network)
        and "window" in other.fit.split.method
    )
    return next(twins, None)


def _pooled(results: Results, experiment: str | None, protocol: Any) -> pd.DataFrame | None:
    """Of the first training, as the audits are."""
    scores = results.scores_of([run for run in results.runs(experiment or "", protocol) if not run.repeat])
    return pd.concat(scores.frames) if scores else None


def _shortcuts(
    page: Page, results: Results, tests: Mapping[str, pd.DataFrame | None], paper_splits_by_window: bool
) -> None:
    shuffled = results.plan.audits.get("shuffled")
    stand_in = "a smaller network" if shuffled and page.standing.smaller(shuffled.experiment) else "the network"
    memoriser = f"{stand_in.capitalize()}, labels shuffled"
    learners = {
        "The network": tests,
        "Recorder traits alone": {split: _case(results, "shortcut", split) for split in tests},
        SPECTRAL_ONLY: {split: _case(results, "shortcut", split + SPECTRAL) for split in tests},
        memoriser: {split: _case(results, "shuffled", split) for split in tests},
        "Recorder traits, labels shuffled": {split: _case(results, "shortcut", split + SHUFFLED) for split in tests},
    }
    classes = Scores([tests[BY_SUBJECT]]).present
    rows: dict[str, dict[Any, Any]] = {
        learner: {"Learner": learner}
        | {
            ("Split", split): page.claim(
                "audit", learner, protocol, MEAN_SENSITIVITY, None, _scores(frames[split]), f"split {split}"
            )
            for split, protocol in ((BY_WINDOW, "paper"), (BY_SUBJECT, "patient"))
        }
        | {"Chance": 100 / len(classes)}
        for learner, frames in learners.items()
        if _scores(frames[BY_SUBJECT])
    }
    network_name = page.paper.get("audited", "the network")
    note = (
        f"Mean sensitivity in percent, for {network_name}. A small forest learns from the traits "
        f"({', '.join(TRAITS)}) of each prepared window. They can also follow the ECG's size and sharpness, and "
        "our own "
        "resampling erases the quantization step of some databases only."
    )
    if "Recorder traits, labels shuffled" in rows:
        note += (
            " With labels shuffled between subjects, a score above chance by window comes from recognising people; by "
            "subject, it is the luck of one shuffle."
        )
    note = " ".join([note, *page.paper.get("audit_notes", [])])
    page.table("audit_shortcuts", "What can be scored without reading the heartbeat", list(rows.values()), note)
    if SPECTRAL_ONLY in rows:
        network, traits = (rows[name]["Split", BY_SUBJECT].value for name in ("The network", SPECTRAL_ONLY))
        finding = (
            "On new patients, traits of the recorder alone, without its quantization step, reach a mean sensitivity of "
            f"{traits:.0f}% over {len(classes)} classes, against {network:.0f}% for {network_name} and "
            f"{100 / len(classes):.0f}% by chance."
        ) + bandwidth.trait_by_trait(page, results, results.plan.audits["shortcut"].experiment)
        if paper_splits_by_window and isinstance(by_window := rows[SPECTRAL_ONLY]["Split", BY_WINDOW], Estimate):
            finding += f" On a split by window, those traits reach {by_window.value:.0f}%."
        memorised = rows.get(memoriser)
        if paper_splits_by_window and memorised and memorised["Split", BY_WINDOW].low > 100 / len(classes):
            finding += (
                f" With meaningless labels, one split by window still gives {stand_in} "
                f"{spell(memorised['Split', BY_WINDOW])}."
            )
        page.findings.append(finding)


def _databases(page: Page, results: Results, tests: Mapping[str, pd.DataFrame | None]) -> None:
    audit, rows = results.audit("by_database"), []
    if audit is None:
        return
    for case, frame in audit.groupby("case"):
        label, database = str(case).rsplit("/", 1)
        shared = bool(((tests[BY_SUBJECT]["database"] == database) & (tests[BY_SUBJECT]["label"] != label)).any())  # type: ignore[index]
        held = {
            split: None if own is None else own[(own["label"] == label) & (own["database"] == database)]
            for split, own in {**tests, "by database": frame}.items()
        }
        row: dict[Any, Any] = {"Class": label, "Database": database, "Trains another class": "yes" if shared else "no"}
        for split, own in held.items():
            protocol = "paper" if split == BY_WINDOW else "patient"
            row["Split", split] = page.claim(
                "audit", f"{database}, split {split}", protocol, Metric("sensitivity", label), None, _scores(own)
            )
        rows.append(row)
    note = (
        "Percent of that database's test windows given their right class. By database, the class is learned from "
        "its other databases only, by the first fold trained again."
    )
    page.table("audit_databases", "The same network and data, split three ways", rows, note)
    falls = [
        f"from {before.value:.1f}% to {after.value:.1f}% for {short_name(row['Database'])} ({row['Class']})"
        + ", which then teaches only other classes" * (row["Trains another class"] == "yes")
        for row in rows
        if isinstance(before := row["Split", BY_SUBJECT], Estimate)
        and isinstance(after := row["Split", "by database"], Estimate)
    ]
    if falls:
        page.findings.append(
            "With a database left out of a class's training, the share of its new people's windows given that class "
            f"goes {'; and '.join(falls)}. Each first figure pools the folds' networks, and each second is from one "
            "fold, trained again."
        )


def audit_section(page: Page, results: Results) -> None:
    """For the audits that `studies.audits.audits_of` declares."""
    if "shortcut" not in results.plan.audits:
        return
    experiment = results.plan.audits["shortcut"].experiment
    twin = _paper_twin(results, results.runs(experiment, "patient")[0])
    by_window = _case(results, "by_window", BY_WINDOW)
    tests = {
        BY_WINDOW: _pooled(results, twin, "paper") if by_window is None else by_window,
        BY_SUBJECT: _pooled(results, experiment, "patient"),
    }
    page.section("Audits: heart, person or recorder?")
    _shortcuts(page, results, tests, twin is not None)
    bandwidth.with_classes_alike(page, results)
    _databases(page, results, tests)
    healthy_people(page, results, experiment, twin or experiment)
    if repeats := max(run.repeat for run in results.runs(experiment, "patient")):
        page.findings.append(
            "Audits, tests on a new recorder and the new-patient figures beside them use only the first of "
            f"{repeats + 1} trainings. So they can differ from the other new-patient figures, which average all."
        )
