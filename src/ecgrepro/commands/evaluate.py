"""`ecgrepro evaluate`, which scores a model against WFDB annotations as ANSI/AAMI EC57 specifies."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import wfdb

from ecgrepro.commands.messages import say
from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.destinations import check_destination, write_destination
from ecgrepro.core.errors import UserError, explain
from ecgrepro.core.text import read_text
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.recordings.base import Hints
from ecgrepro.inference import scoring
from ecgrepro.inference.classify import UNREADABLE
from ecgrepro.inference.findings import examine
from ecgrepro.inference.model import Model
from ecgrepro.inference.opening import open_for
from ecgrepro.inference.reference import rhythms_of
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.episodes import Episode
from ecgrepro.inference.scoring import MatchCounts
from ecgrepro.signals import aami

COLUMNS = ["record", "trained_on", "measure", *MatchCounts._fields, "sensitivity", "positive_predictivity"]
# The reference episodes of these rhythms are derived from the annotated beat times.
RHYTHMS_FROM_BEATS = (episodes.PAUSE, episodes.BRADYCARDIA, episodes.TACHYCARDIA)
# These rhythms can be scored only in a record that has rhythm annotations.
RHYTHMS_FROM_ANNOTATIONS = (episodes.VENTRICULAR, episodes.ATRIAL_FIBRILLATION)


def _find_records(paths: Sequence[Path], annotator: str) -> list[Path]:
    """Return the paths, without a suffix, of the WFDB records that the arguments name.

    An argument is a record, a folder to search, or a file called RECORDS that lists records, as on PhysioNet.
    """
    found = []
    for path in paths:
        if path.is_dir():
            in_folder = sorted(
                one.with_suffix("") for one in path.rglob("*.hea") if one.with_suffix(f".{annotator}").is_file()
            )
            if not in_folder:
                raise UserError(
                    f"{path} holds no WFDB record with a .{annotator} file. Name its suffix with --annotator."
                )
            found += in_folder
        elif path.name == "RECORDS":
            found += [path.parent / name for name in read_text(path).split()]
        else:
            found.append(path.with_suffix("") if path.suffix in (".hea", ".dat", f".{annotator}") else path)
    if not found:
        raise UserError(f"{paths[0]} lists no record. Name a WFDB record, or a folder of them.")
    # One record can be named by several paths.
    return list({Path(f"{record}.hea").resolve(): record for record in found}.values())


def _training_subject(model: Model, record: Path) -> str:
    """Return the training subject that a record of this name belongs to, or an empty string if there is none."""
    trained = model.card["training_data"]
    for database in trained["databases"]:
        # PTB-XL numbers its patients separately from its records.
        if database in DATABASES and database != "ptb-xl":
            with suppress(ValueError):
                subject = f"{database}/{DATABASES[database].subject(record.name, '')}"
                if subject in trained["subjects"]:
                    return subject
    return ""


def _read_annotations(record: Path, annotator: str) -> wfdb.Annotation:
    """Read a record's annotation file, and raise `UserError` if it is missing or invalid."""
    path = Path(f"{record}.{annotator}")
    if not path.is_file():
        raise UserError(f"{path} is missing. Put it beside the header, or name another suffix with --annotator.")
    try:
        return wfdb.rdann(str(record.absolute()), annotator)
    except Exception as error:  # wfdb raises many kinds of exception on an invalid file
        raise UserError(f"{path} is not a WFDB annotation file. Copy it again.") from error


def _episodes_after(skipped: float, found: Sequence[Episode]) -> list[Episode]:
    """Return the episodes with the first `skipped` seconds of the record cut off."""
    return [one._replace(start=max(one.start, skipped)) for one in found if one.end > skipped]


def _score_record(model: Model, record: Path, options: Namespace) -> dict[str, MatchCounts]:
    """Classify one record, and return the match counts for each measure that its annotations allow."""
    recording = open_for(model, Path(f"{record}.hea"), Hints(lead=options.lead))
    annotations = _read_annotations(record, options.annotator)
    rate = annotations.fs or recording.rate
    rhythms = rhythms_of(annotations, rate)
    beats = aami.beats_only(annotations.sample / rate, annotations.symbol, aami.BXB_CLASS_OF)
    say(*(f"{record}: {note}" for note in recording.notes if "--lead picks" not in note))
    findings = examine(model, recording)
    if len(beats[0]) and beats[0][-1] > findings.seconds + 1:
        say(f"{record}: WARNING: the annotations go on after the signal ends, and those beats count as missed")
    if options.skip >= findings.seconds:
        raise UserError(f"{record} lasts {findings.seconds:.0f} s, so --skip leaves nothing to score. Skip less.")
    counts_by_measure: dict[str, MatchCounts] = {}
    wanted = list(RHYTHMS_FROM_ANNOTATIONS) if {"+", "["} & set(annotations.symbol) else []
    if len(beats[0]):
        times, labels = findings.rows
        pairs = scoring.pair_beats((times[labels != UNREADABLE], labels[labels != UNREADABLE]), beats, rhythms)
        counts_by_measure = scoring.count_beat_matches(pairs[pairs["offset_s"] >= options.skip])
    if len(beats[0]) or "asystole" in rhythms[1]:
        wanted += RHYTHMS_FROM_BEATS if len(beats[0]) else [episodes.PAUSE]
    if not wanted:
        raise UserError(f"{record}.{options.annotator} marks no beat and no rhythm. Name another with --annotator.")
    true = scoring.true_episodes(beats[0], rhythms, findings.seconds)
    found, true = (_episodes_after(options.skip, side) for side in (findings.episodes, true))
    return counts_by_measure | scoring.count_episode_matches(found, true, rhythms, findings.seconds, wanted)


def _row(record: str, trained_on: str, measure: str, match_counts: MatchCounts) -> list[Any]:
    """Return one CSV row: the counts, then sensitivity and positive predictivity in percent."""
    counts = [round(float(value), 1) if measure.endswith("seconds") else int(value) for value in match_counts]
    shares = ((match_counts.found, match_counts.there), (match_counts.right, match_counts.called))
    return [
        record,
        trained_on,
        measure,
        *counts,
        *(round(100 * float(part / whole), 2) if whole else None for part, whole in shares),
    ]


def _totals(name: str, scored: Sequence[dict[str, MatchCounts]]) -> list[list[Any]]:
    """Return the rows of gross statistics, in which all beats and episodes count equally, whatever their record."""
    measures = dict.fromkeys(measure for counts_by_measure in scored for measure in counts_by_measure)
    sums = {
        one: np.sum([counts_by_measure[one] for counts_by_measure in scored if one in counts_by_measure], axis=0)
        for one in measures
    }
    return [_row(name, "", measure, MatchCounts(*total)) for measure, total in sums.items()]


def _print_summary(title: str, rows: list[list[Any]]) -> None:
    """Print a table of the measures with any annotated or predicted events to standard error."""
    table = pd.DataFrame(rows, columns=COLUMNS).query("there > 0 or called > 0").set_index("measure")
    names = {"there": "Annotated", "sensitivity": "Se %", "called": "Called", "positive_predictivity": "+P %"}
    shown = table[list(names)].rename(columns=names).rename_axis(None).astype(float)
    counts = dict.fromkeys(("Annotated", "Called"), "{:,.0f}".format)
    say("", title, shown.to_string(na_rep="–", formatters=counts))


def run(options: Namespace) -> None:
    """Write the scores of each record and their totals as CSV, and print a summary to standard error."""
    model = Model.find(options.model)
    if not model.by_beat:
        raise UserError(f"The model {model.name} labels windows, and not beats. Give --model one that labels beats.")
    if options.output:
        check_destination(options.output)
    records = _find_records(options.records, options.annotator)
    rows, scored, training_subjects = [], {}, {}
    for record in records:
        try:
            scored[record] = _score_record(model, record, options)
        except (UserError, OSError) as error:
            if len(records) == 1:
                raise
            say(explain(error))
            continue
        training_subjects[record] = _training_subject(model, record)
        rows += [
            _row(str(record), training_subjects[record], measure, match_counts)
            for measure, match_counts in scored[record].items()
        ]
    overall_totals = _totals("all", list(scored.values()))
    unseen = [counts_by_measure for record, counts_by_measure in scored.items() if not training_subjects[record]]
    unseen_totals = _totals("all not trained on", unseen) if len(unseen) < len(scored) else []
    table = to_csv(COLUMNS, [*rows, *overall_totals, *unseen_totals])
    if options.output:
        write_destination(options.output, table.encode())
    else:
        sys.stdout.write(table)
    if unseen_totals:
        _print_summary(f"The {len(unseen)} records that it was not trained on:", unseen_totals)
    if overall_totals:
        _print_summary(f"All {len(scored)} records:", overall_totals)
    trained = [record.name for record in scored if training_subjects[record]]
    if trained:
        say("", f"By their names, model {model.name} was trained on these, so they flatter it: {', '.join(trained)}.")
    else:
        say("", f"By their names, model {model.name} was trained on none of these records.")
    say(model.card["notice"])
    if len(scored) < len(records):
        raise UserError(f"{len(records) - len(scored):,} of {len(records):,} records could not be scored.")
