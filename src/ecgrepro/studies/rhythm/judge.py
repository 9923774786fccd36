"""Scores the default model on its test patients, with its networks run together as `ecgrepro predict` runs them."""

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


def _available_measures(table: pd.DataFrame) -> dict[str, Measure]:
    """Return the measures that can be computed from an `in_use` audit's predictions, by key."""
    with_scores = (measure for measure in measures(table) if measure.scores is not None)
    return {
        measure.key: measure
        for measure in with_scores
        if measure.scores and not np.isnan(measure.metric.estimate(measure.scores).value)
    }


def _judge_in_use(judge: Judge, table: pd.DataFrame, external_tables: list[pd.DataFrame]) -> None:
    """Record every measure on unseen patients and, where it was run, in the external test.

    `external_tables` holds the predictions of each model that was trained without half of the databases, on that half.
    """
    internal = _available_measures(table)
    external = _available_measures(pd.concat(external_tables, ignore_index=True)) if external_tables else {}
    rows = []
    facts = {}
    for key, measure in (external | internal).items():
        row: Row = {"Recording": measure.kind, "Result": measure.label}
        fact: dict[str, Any] = {"label": measure.label}
        for test, title, test_measures in (("patient", "New people", internal), ("recorder", "New recorder", external)):
            if key in test_measures and (scores := test_measures[key].scores):
                fact[test] = row[title, "%"] = measure.metric.estimate(scores)
                row[title, "People"] = fact[test].subjects
        if key in internal and measure.scores:
            judge.score("in use", measure.label, "patient", measure.metric, None, measure.scores)
            if key in judge.paper["headlines"]:
                tests = {"patient": measure.scores, "recorder": external[key].scores if key in external else None}
                judge.headline(
                    measure.label,
                    measure.metric,
                    None,
                    {test: test_scores for test, test_scores in tests.items() if test_scores},
                )
        rows.append(row)
        facts[key] = fact
    judge.table("in_use", rows)
    judge.found("in_use", measures=facts)


def _judge_onsets(judge: Judge, onsets: pd.DataFrame) -> None:
    """Record how many onsets of each alarm rhythm raised an alarm, and how quickly."""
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
            "onsets": len(rhythm_delays),
            "raised": rhythm_delays.between(0, ALARM_SECONDS).sum(),
            "already_on": (rhythm_delays == ALREADY_ON).sum(),
        }
        for rhythm in ALARMS
        if len(rhythm_delays := onsets["delay"][onsets["label"] == rhythm])
    }
    judge.found("onsets", by_rhythm=by_rhythm, within=ALARM_SECONDS, sustained=SUSTAINED)


def _judge_each_record(judge: Judge, table: pd.DataFrame) -> None:
    """Tabulate the beat errors and predicted rhythms in each record that has beat classes.

    Also record the sensitivity to S beats in each record that has many of them, and at least as many as N beats.
    """
    rows = []
    mostly_s = {}
    for (database, record), record_rows in table[table["database"].isin(WITH_BEAT_CLASSES)].groupby(
        ["database", "record"]
    ):
        beats = record_rows[record_rows["case"] == BEAT]
        seconds = record_rows[record_rows["case"] == SECOND]
        row: Row = {"Record": f"{database} {record}"}
        for name in "SV":
            is_labelled = beats["label"] == name
            is_predicted = beats["predicted"] == name
            row[name, "There"] = is_labelled.sum()
            row[name, "Found"] = (is_labelled & is_predicted).sum()
            row[name, "False"] = (~is_labelled & is_predicted).sum()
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
    """Record the model's size and its scores in use. Without audits, record the beat network's accuracy alone."""
    evidence = judge.evidence
    runs = [run for run in evidence.plan.runs if run.experiment in (MAIN, *COMPANIONS)]
    judge.found("model", kilobytes=sum(evidence.notes(run)["card"]["bytes"] for run in runs) / 1000)
    table = evidence.audit("in_use")
    if table is None:
        judge.headline("Accuracy of the beat network alone", ACCURACY, None, evidence.by_protocol("beats"))
        return
    external_tables = (evidence.audit(f"in_use_without_{half}") for half in HALVES)
    _judge_in_use(judge, table, [external_table for external_table in external_tables if external_table is not None])
    _judge_onsets(judge, table[table["case"] == ONSET])
    _judge_each_record(judge, table)
