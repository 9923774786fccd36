"""The default model on its test people, as `predict` runs it."""

from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.inference.rhythm.episodes import ALARMS, ATRIAL_FIBRILLATION, PAUSE, URGENT
from ecgrepro.models.rhythm.annotated import WITH_BEAT_CLASSES
from ecgrepro.models.rhythm.bundle import COMPANIONS, MAIN
from ecgrepro.models.rhythm.in_use import ALREADY_ON, BEAT, LONGEST_WAIT, ONSET, SECOND, SUSTAINED
from ecgrepro.signals.aami import NO_BEAT
from ecgrepro.studies.rhythm.cohort import HALVES
from ecgrepro.studies.rhythm.measures import Measure, measures

ALARM_SECONDS = 10
MANY_BEATS = 100
BY_RECORD = (*URGENT, PAUSE, ATRIAL_FIBRILLATION)


def _scored(table: pd.DataFrame) -> dict[str, Measure]:
    found = (one for one in measures(table) if one.scores is not None)
    return {one.key: one for one in found if one.scores and not np.isnan(one.metric.estimate(one.scores).value)}


def _in_use(judge: Judge, table: pd.DataFrame, unmet: list[pd.DataFrame]) -> None:
    """`unmet` is the trial of each model that was trained without half of the databases, on that half."""
    familiar = _scored(table)
    new = _scored(pd.concat(unmet, ignore_index=True)) if unmet else {}
    rows = []
    found = {}
    for key, measure in (new | familiar).items():
        row: Row = {"Recording": measure.kind, "Result": measure.label}
        fact: dict[str, Any] = {"label": measure.label}
        for test, title, own in (("patient", "New people", familiar), ("recorder", "New recorder", new)):
            if key in own and (scores := own[key].scores):
                fact[test] = row[title, "%"] = measure.metric.estimate(scores)
                row[title, "People"] = fact[test].subjects
        if key in familiar and measure.scores:
            judge.score("in use", measure.label, "patient", measure.metric, None, measure.scores)
            if key in judge.paper["headlines"]:
                tests = {"patient": measure.scores, "recorder": new[key].scores if key in new else None}
                judge.headline(measure.label, measure.metric, None, {test: one for test, one in tests.items() if one})
        rows.append(row)
        found[key] = fact
    judge.table("in_use", rows)
    judge.found("in_use", measures=found)


def _onsets(judge: Judge, onsets: pd.DataFrame) -> None:
    rows = []
    for (rhythm, database), delays in onsets.groupby(["label", "database"])["delay"]:
        raised = delays[delays.between(0, LONGEST_WAIT + 1)]
        rows.append(
            {
                "Rhythm": str(rhythm).replace("_", " "),
                "Database": database,
                "Onsets": len(delays),
                "Alarm already on": (delays == ALREADY_ON).sum(),
                f"Within {ALARM_SECONDS} s": (raised <= ALARM_SECONDS).sum(),
                f"Within {LONGEST_WAIT} s": len(raised),
                "Median delay of those (s)": raised.median(),
            }
        )
    judge.table("onsets", rows)
    by_rhythm = {
        rhythm: {
            "onsets": len(own),
            "raised": own.between(0, ALARM_SECONDS).sum(),
            "already_on": (own == ALREADY_ON).sum(),
        }
        for rhythm in ALARMS
        if len(own := onsets["delay"][onsets["label"] == rhythm])
    }
    judge.found("onsets", by_rhythm=by_rhythm, within=ALARM_SECONDS, sustained=SUSTAINED)


def _by_record(judge: Judge, table: pd.DataFrame) -> None:
    rows = []
    mostly_s = {}
    for (database, record), own in table[table["database"].isin(WITH_BEAT_CLASSES)].groupby(["database", "record"]):
        beats = own[own["case"] == BEAT]
        seconds = own[own["case"] == SECOND]
        row: Row = {"Record": f"{database} {record}"}
        for name in "SV":
            true = beats["label"] == name
            called = beats["predicted"] == name
            row[name, "There"] = true.sum()
            row[name, "Found"] = (true & called).sum()
            row[name, "False"] = (~true & called).sum()
        row["Any beat", "Missed"] = (beats["predicted"] == NO_BEAT).sum()
        row["Any beat", "False"] = (beats["label"] == NO_BEAT).sum()
        rows.append(
            row
            | {("Seconds called", name.replace("_", " ")): (seconds["predicted"] == name).sum() for name in BY_RECORD}
        )
        premature = beats[beats["label"] == "S"]
        if len(premature) >= max(MANY_BEATS, (beats["label"] == "N").sum()):
            mostly_s[f"{database} {record}"] = 100 * (premature["predicted"] == "S").mean()
    judge.table("by_record", rows)
    judge.found("mostly_s", found_by_record=mostly_s)


def judge_study(judge: Judge) -> None:
    evidence = judge.evidence
    runs = [run for run in evidence.plan.runs if run.experiment in (MAIN, *COMPANIONS)]
    judge.found("model", kilobytes=sum(evidence.notes(run)["card"]["bytes"] for run in runs) / 1000)
    table = evidence.audit("in_use")
    if table is None:
        judge.headline("Accuracy of the beat network alone", ACCURACY, None, evidence.by_protocol("beats"))
        return
    trials = (evidence.audit(f"in_use_without_{half}") for half in HALVES)
    _in_use(judge, table, [trial for trial in trials if trial is not None])
    _onsets(judge, table[table["case"] == ONSET])
    _by_record(judge, table)
