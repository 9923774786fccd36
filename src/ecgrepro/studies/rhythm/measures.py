"""Defines what is measured of the default model in use, for each kind of recording."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.inference import reference
from ecgrepro.inference.rhythm import episodes
from ecgrepro.models.rhythm import annotated as truth
from ecgrepro.models.rhythm import bedside_labels
from ecgrepro.models.rhythm.in_use import BEAT, SECOND, STRIP_BEAT, VENTRICULAR_STRIP
from ecgrepro.signals.aami import NO_BEAT

SHARE = Metric("sensitivity", "this", called="share")
CLINIC, HAND_HELD = "ptb-xl", "challenge-2017"


class Measure(NamedTuple):
    """One result of the default model: a metric, and the predictions on which it is computed."""

    key: str  # the name by which paper.yaml refers to the result
    kind: str  # the kind of recording, such as "Holter"
    label: str
    metric: Metric
    scores: Scores | None


def beat_scores(beats: pd.DataFrame) -> Scores | None:
    """Return the scores of beat predictions over the AAMI classes and "no beat", or None if there are no beats."""
    return Scores([beats.assign(**{f"p_{name}": 0.0 for name in (*"NSVFQ", NO_BEAT)})]) if len(beats) else None


def _share_scores(rows: pd.DataFrame, hits: pd.Series, of_strips: bool = False) -> Scores | None:
    """Return scores from which the `SHARE` metric gives the share of `rows` that are hits, or None if there are none.

    With `of_strips`, the share is of records, and a record is a hit if any of its rows is.
    """
    table = rows[["subject", "record"]].assign(hit=hits[rows.index].astype(bool))
    table = table.groupby(["subject", "record"], as_index=False)["hit"].any() if of_strips else table
    answers = {"label": "this", "predicted": np.where(table["hit"], "this", "no"), "p_this": 0.0, "p_no": 0.0}
    return Scores([table.assign(**answers)]) if len(table) else None


def measures(table: pd.DataFrame) -> Iterator[Measure]:
    """Yield every measure of an `in_use` audit's predictions, for short, hand-held, bedside and Holter recordings."""

    def rows(case: str, *databases: str, group: str = "", **labels: str | tuple[str, ...]) -> pd.DataFrame:
        """Return the rows of one case, from the given databases and group, and with the given `label` if any."""
        kept = (table["case"] == case) & table["database"].isin(databases) & (table["group"] == group)
        return table[kept & table["label"].isin(np.ravel(labels["label"]))] if labels else table[kept]

    def f1(key: str, kind: str, where: str, beats: pd.DataFrame) -> Iterator[Measure]:
        """Yield the F1 scores of supraventricular and ventricular beats."""
        for name, beat_name in (("S", "supraventricular"), ("V", "ventricular")):
            label = f"F1 of {beat_name} beats in {where}"
            yield Measure(f"{key}_{name}", kind, label, Metric("f1", name), beat_scores(beats))

    def share(
        key: str, kind: str, label: str, *rows_and_hits: pd.DataFrame | pd.Series, strips: bool = False
    ) -> Measure:
        """Return the measure of a share, given a table of rows and then a series that marks the hits."""
        return Measure(key, kind, label, SHARE, _share_scores(rows_and_hits[0], rows_and_hits[1], strips))

    predicted = table["predicted"]
    abnormal, atrial, ventricular = (
        predicted.isin(list("SVFQ")),
        predicted == episodes.ATRIAL_FIBRILLATION,
        predicted == episodes.VENTRICULAR,
    )
    clinic = table[(table["database"] == CLINIC) & (table["group"] == "normal")]
    yield share(
        "clinic",
        "short",
        "10 s clinical strips in sinus rhythm with any false abnormal beat",
        clinic,
        abnormal,
        strips=True,
    )
    yield from f1("strips", "short", "10 s cuts of Holter records", rows(STRIP_BEAT, *truth.WITH_BEAT_CLASSES))
    yield share(
        "clinic_atrial",
        "short",
        "10 s clinical strips of atrial fibrillation found",
        rows(SECOND, CLINIC, group="fibrillation"),
        atrial,
        strips=True,
    )

    yield share(
        "clinic_not_atrial",
        "short",
        "10 s clinical strips in sinus rhythm called atrial fibrillation",
        rows(SECOND, CLINIC, group="normal"),
        atrial,
        strips=True,
    )

    cuts = rows(VENTRICULAR_STRIP, *truth.VENTRICULAR_DATABASES, "mitdb")
    yield share("cuts", "short", "10 s cuts of a ventricular rhythm found", cuts, ventricular)

    normal, noisy = (rows(SECOND, HAND_HELD, group=group) for group in ("normal", "noisy"))
    yield share(
        "abnormal",
        "hand-held",
        "Beats called abnormal in normal hand-held strips",
        rows(BEAT, HAND_HELD, group="normal"),
        abnormal,
    )
    yield share("unreadable", "hand-held", "Seconds unreadable in normal hand-held strips", normal, table["unreadable"])
    yield share(
        "noisy",
        "hand-held",
        "Seconds unreadable in hand-held strips too noisy for experts",
        noisy,
        table["unreadable"],
    )
    yield share(
        "noisy_abnormal",
        "hand-held",
        "Those noisy strips with any abnormal beat",
        table[table["group"] == "noisy"],
        abnormal,
        strips=True,
    )
    for group, label in (
        ("fibrillation", "Hand-held strips of atrial fibrillation found"),
        ("normal", "Normal hand-held strips called atrial fibrillation"),
        ("other", "Hand-held strips of other rhythms called atrial fibrillation"),
    ):
        yield share(f"atrial_{group}", "hand-held", label, rows(SECOND, HAND_HELD, group=group), atrial, strips=True)

    urgent, strips = ventricular | (predicted == episodes.ASYSTOLE), table[table["database"] == HAND_HELD]
    yield share("urgent", "hand-held", "Hand-held strips with a false urgent alarm", strips, urgent, strips=True)

    seconds = table[(table["database"] == bedside_labels.BEDSIDE) & (table["case"] == SECOND)]
    at_alarm = seconds.groupby(["record", "group"]).tail(truth.EVENT_SECONDS)
    for key, label, selected, groups, hits in (
        (
            "false_alarms",
            "A bedside monitor's false alarms that we raise too",
            seconds,
            [bedside_labels.FALSE_ALARM],
            urgent,
        ),
        (
            "true_alarms",
            "Its true asystole or fibrillation found",
            at_alarm,
            [bedside_labels.TRUE_ASYSTOLE, bedside_labels.TRUE_FIBRILLATION],
            urgent,
        ),
        (
            "true_runs",
            "Its true ventricular tachycardia, of 5 beats or more, raised",
            at_alarm,
            [bedside_labels.TRUE_TACHYCARDIA],
            urgent,
        ),
        (
            "not_ecg",
            "Pulse, pressure or breathing waves called ventricular",
            seconds,
            [bedside_labels.NOT_ECG],
            ventricular,
        ),
    ):
        yield share(key, "bedside", label, selected[selected["group"].isin(groups)], hits, strips=True)

    annotated_beats = table[(table["case"] == BEAT) & (table["group"] == "") & (table["label"] != NO_BEAT)]
    yield share("found", "Holter", "Beats found in Holter records", annotated_beats, predicted != NO_BEAT)
    yield share(
        "pauses",
        "Holter",
        "Seconds of pauses of 3 s or more found",
        rows(SECOND, *truth.WITH_BEAT_CLASSES, label=episodes.PAUSE),
        predicted.isin([episodes.PAUSE, episodes.ASYSTOLE]),
    )
    yield from f1("svdb", "Holter", "Holter records (svdb)", rows(BEAT, "svdb"))
    yield from f1("mitdb", "Holter", "Holter records (mitdb)", rows(BEAT, "mitdb"))
    yield share("paced", "Holter", "Paced beats called paced", rows(BEAT, "mitdb", label="Q"), predicted == "Q")
    others, ventricular_databases = (reference.PLAIN, reference.ATRIAL, reference.FLUTTER), truth.VENTRICULAR_DATABASES
    for key, label, selected, hits in (
        (
            "mitdb_atrial",
            "Seconds of atrial fibrillation found in Holter records",
            rows(SECOND, "mitdb", label=reference.ATRIAL),
            atrial,
        ),
        (
            "mitdb_not_atrial",
            "Other Holter seconds called atrial fibrillation",
            rows(SECOND, "mitdb", label=reference.PLAIN),
            atrial,
        ),
        (
            "fibrillation",
            "Seconds of ventricular flutter or fibrillation found",
            rows(SECOND, *ventricular_databases, "mitdb", label=reference.FIBRILLATION),
            ventricular,
        ),
        (
            "tachycardia",
            "Seconds of ventricular tachycardia found",
            rows(SECOND, *ventricular_databases, label=reference.TACHYCARDIA),
            ventricular,
        ),
        (
            "false_ventricular",
            "Other seconds of such patients called ventricular",
            rows(SECOND, *ventricular_databases, label=others),
            ventricular,
        ),
        (
            "asystole",
            "Seconds of asystole found",
            rows(SECOND, *ventricular_databases, label=reference.ASYSTOLE),
            predicted == episodes.ASYSTOLE,
        ),
        (
            "false_urgent",
            "Ordinary Holter seconds called ventricular or asystole",
            rows(SECOND, *truth.WITH_BEAT_CLASSES, label=others),
            urgent,
        ),
    ):
        yield share(key, "Holter", label, selected, hits)
