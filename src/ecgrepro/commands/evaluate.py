"""`ecgrepro evaluate`"""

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
FROM_BEATS = (episodes.PAUSE, episodes.BRADYCARDIA, episodes.TACHYCARDIA)
FROM_MARKS = (episodes.VENTRICULAR, episodes.ATRIAL_FIBRILLATION)


def _records(named: Sequence[Path], annotator: str) -> list[Path]:
    """Without a suffix. A file called RECORDS lists some, as on PhysioNet."""
    found = []
    for path in named:
        if path.is_dir():
            own = sorted(
                one.with_suffix("") for one in path.rglob("*.hea") if one.with_suffix(f".{annotator}").is_file()
            )
            if not own:
                raise UserError(
                    f"{path} holds no WFDB record with a .{annotator} file. Name its suffix with --annotator."
                )
            found += own
        elif path.name == "RECORDS":
            found += [path.parent / name for name in read_text(path).split()]
        else:
            found.append(path.with_suffix("") if path.suffix in (".hea", ".dat", f".{annotator}") else path)
    return list(dict.fromkeys(found))


def _trained_on(model: Model, record: Path) -> str:
    """The person in its training data who has this record's name, if any."""
    trained = model.card["training_data"]
    for database in trained["databases"]:
        if database in DATABASES and database != "ptb-xl":  # whose people have numbers of their own
            with suppress(ValueError):
                subject = f"{database}/{DATABASES[database].subject(record.name, '')}"
                if subject in trained["subjects"]:
                    return subject
    return ""


def _annotations(record: Path, annotator: str) -> wfdb.Annotation:
    path = Path(f"{record}.{annotator}")
    if not path.is_file():
        raise UserError(f"{path} is missing. Put it beside the header, or name another suffix with --annotator.")
    try:
        return wfdb.rdann(str(record.absolute()), annotator)
    except Exception as error:  # wfdb fails in many ways on other files
        raise UserError(f"{path} is not a WFDB annotation file. Copy it again.") from error


def _after(skipped: float, found: Sequence[Episode]) -> list[Episode]:
    return [one._replace(start=max(one.start, skipped)) for one in found if one.end > skipped]


def _score(model: Model, record: Path, options: Namespace) -> dict[str, MatchCounts]:
    recording = open_for(model, Path(f"{record}.hea"), Hints(lead=options.lead))
    marks = _annotations(record, options.annotator)
    rate = marks.fs or recording.rate
    rhythms = rhythms_of(marks, rate)
    beats = aami.beats_only(marks.sample / rate, marks.symbol)
    findings = examine(model, recording)
    tallies: dict[str, MatchCounts] = {}
    wanted = list(FROM_MARKS) if {"+", "["} & set(marks.symbol) else []
    if len(beats[0]):
        times, labels = findings.rows
        pairs = scoring.pair_beats((times[labels != UNREADABLE], labels[labels != UNREADABLE]), beats, rhythms)
        tallies = scoring.beat_tallies(pairs[pairs["offset_s"] >= options.skip])
    if len(beats[0]) or "asystole" in rhythms[1]:
        wanted += FROM_BEATS if len(beats[0]) else [episodes.PAUSE]
    if not wanted:
        raise UserError(f"{record}.{options.annotator} marks no beat and no rhythm. Name another with --annotator.")
    true = scoring.true_episodes(beats[0], rhythms, findings.seconds)
    found, true = (_after(options.skip, own) for own in (findings.episodes, true))
    return tallies | scoring.episode_tallies(found, true, rhythms, findings.seconds, wanted)


def _row(record: str, trained_on: str, measure: str, tally: MatchCounts) -> list[Any]:
    counts = [round(float(value), 1) if measure.endswith("seconds") else int(value) for value in tally]
    shares = ((tally.found, tally.there), (tally.right, tally.called))
    return [
        record,
        trained_on,
        measure,
        *counts,
        *(round(100 * float(part / whole), 2) if whole else None for part, whole in shares),
    ]


def _totals(name: str, scored: Sequence[dict[str, MatchCounts]]) -> list[list[Any]]:
    """Gross: every beat and episode counts alike, whichever record it is in."""
    measures = dict.fromkeys(measure for tallies in scored for measure in tallies)
    sums = {one: np.sum([tallies[one] for tallies in scored if one in tallies], axis=0) for one in measures}
    return [_row(name, "", measure, MatchCounts(*total)) for measure, total in sums.items()]


def _print(title: str, rows: list[list[Any]]) -> None:
    table = pd.DataFrame(rows, columns=COLUMNS).query("there > 0 or called > 0").set_index("measure")
    names = {"there": "Annotated", "sensitivity": "Se %", "called": "Called", "positive_predictivity": "+P %"}
    shown = table[list(names)].rename(columns=names).rename_axis(None).astype(float)
    counts = dict.fromkeys(("Annotated", "Called"), "{:,.0f}".format)
    say("", title, shown.to_string(na_rep="–", formatters=counts))


def run(options: Namespace) -> None:
    model = Model.find(options.model)
    if not model.by_beat:
        raise UserError(f"The model {model.name} labels windows, and not beats. Give --model one that labels beats.")
    if options.output:
        check_destination(options.output)
    records = _records(options.records, options.annotator)
    rows, scored, known = [], {}, {}
    for record in records:
        try:
            scored[record] = _score(model, record, options)
        except (UserError, OSError) as error:
            if len(records) == 1:
                raise
            say(explain(error))
            continue
        known[record] = _trained_on(model, record)
        rows += [_row(str(record), known[record], measure, tally) for measure, tally in scored[record].items()]
    everyone = _totals("all", list(scored.values()))
    new = [tallies for record, tallies in scored.items() if not known[record]]
    strangers = _totals("all not trained on", new) if len(new) < len(scored) else []
    table = to_csv(COLUMNS, [*rows, *everyone, *strangers])
    if options.output:
        write_destination(options.output, table.encode())
    else:
        sys.stdout.write(table)
    if strangers:
        _print(f"The {len(new)} records that it was not trained on:", strangers)
    if everyone:
        _print(f"All {len(scored)} records:", everyone)
    trained = [record.name for record in scored if known[record]]
    if trained:
        say("", f"By their names, model {model.name} was trained on these, so they flatter it: {', '.join(trained)}.")
    else:
        say("", f"By their names, model {model.name} was trained on none of these records.")
    say(model.card["notice"])
    if len(scored) < len(records):
        raise UserError(f"{len(records) - len(scored):,} of {len(records):,} records could not be scored.")
