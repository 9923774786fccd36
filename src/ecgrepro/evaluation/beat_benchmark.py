"""Scoring anyone's beat labels on the test sets of the inter-patient benchmark."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.data.reference_beats import RATES
from ecgrepro.data.spellings import plain_spelling
from ecgrepro.data.spreadsheet import abbreviate, column_of, number_column, read_table, text_column
from ecgrepro.evaluation.scores import Scores
from ecgrepro.signals import aami
from ecgrepro.signals.aami import NO_BEAT

OTHER_CLASS_NAMES = {"SVEB": "S", "VEB": "V"} | {name.lower(): name for name in aami.SYMBOLS}
LEAST_MATCHED = 0.6  # below this share of matched beats, the positions are probably not in the record's samples
MOST_ROWS_A_BEAT = 5


def read_beat_labels(path: Path) -> pd.DataFrame:
    """Read a file with `record`, `sample`, `predicted` and perhaps `database`. Classes become AAMI's letters."""
    cells = read_table(path, ["record"], ["sample"], ["predicted"])
    columns = {name: column_of(path, cells, name) for name in ("database", "record", "sample", "predicted")}
    rows = pd.DataFrame({name: text_column(path, cells, one) for name, one in columns.items() if one}, cells.index)
    # Where every class is a lower-case AAMI letter, `f` and `n` are not WFDB's symbols of those letters.
    is_aami = set(rows["predicted"].cat.categories) <= OTHER_CLASS_NAMES.keys()
    classes = OTHER_CLASS_NAMES if is_aami else OTHER_CLASS_NAMES | aami.CLASS_OF
    parsed = {
        "database": rows["database"].map(plain_spelling) if "database" in rows else "mitdb",
        "record": rows["record"].map(lambda name: plain_spelling(Path(name).stem)),
        "sample": number_column(cells[columns["sample"]]),
        "predicted": rows["predicted"].map(classes.get),
    }
    table = pd.DataFrame(parsed).astype({"database": str, "record": str})
    faults = {
        "database": (~table["database"].isin(RATES), f"Use {' or '.join(RATES)}."),
        "sample": (~(table["sample"] >= 0) | (table["sample"] % 1 != 0), "Give a sample's number, counted from 0."),
        "predicted": (table["predicted"].isna(), f"Use one of {', '.join(aami.SYMBOLS)}, or a WFDB beat symbol."),
    }
    for name, (is_bad, remedy) in faults.items():
        if is_bad.any():
            raise UserError(f"{path}, row {is_bad.idxmax()} has the {name} {rows[name][is_bad.idxmax()]!r}. {remedy}")
    if (is_repeated := table.duplicated(["database", "record", "sample"])).any():
        raise UserError(f"{path}, row {is_repeated.idxmax()} repeats a beat. Give one row a beat, from one model.")
    return table.astype({"predicted": str})


def _paired_record(found: pd.DataFrame, reference: pd.DataFrame, rate: int) -> pd.DataFrame:
    """Return the true and predicted class of each beat. `NO_BEAT` stands opposite a missed or an extra one."""
    true = reference["symbol"].map(aami.CLASS_OF).to_numpy()
    matched = aami.match(found["sample"].to_numpy() / rate, reference["sample"].to_numpy() / rate)
    missed = np.delete(true, matched[matched >= 0])
    labels = np.concatenate([np.append(true, NO_BEAT)[matched], missed])
    return pd.DataFrame({"label": labels, "predicted": [*found["predicted"], *[NO_BEAT] * len(missed)]})


def paired_beats(source: Path, labels: pd.DataFrame, reference: pd.DataFrame, database: str) -> pd.DataFrame:
    """Match the labels of one database to its reference beats. A test counts only with all its records."""
    own = dict(list(labels[labels["database"] == database].groupby("record")))
    records = dict(list(reference[reference["database"] == database].groupby("record")))
    if missing := [name for name in records if name not in own]:
        raise UserError(
            f"{source} has no beats for the {database} records {abbreviate(missing)}. A test needs them all."
        )
    if crowded := [name for name, beats in records.items() if len(own[name]) > MOST_ROWS_A_BEAT * len(beats)]:
        raise UserError(f"{source} has far more rows than beats for record {crowded[0]}. Give one row a beat.")
    frames = [_paired_record(own[name], beats, RATES[database]).assign(subject=name) for name, beats in records.items()]
    pairs = pd.concat(frames, ignore_index=True)
    if (share := (pairs.loc[pairs["label"] != NO_BEAT, "predicted"] != NO_BEAT).mean()) < LEAST_MATCHED:
        raise UserError(
            f"{source} matches only {share:.0%} of the beats of {database}. Count `sample` from the start of the "
            f"record, at its own rate of {RATES[database]} Hz."
        )
    return pairs


def benchmark_tests(source: Path, labels: pd.DataFrame, reference: pd.DataFrame) -> Iterator[tuple[str, Scores]]:
    """Yield the name and the scores of each test for which the labels have the database."""
    no_probabilities = {f"p_{name}": np.nan for name in (*aami.SYMBOLS, NO_BEAT)}
    for database in (name for name in RATES if (labels["database"] == name).any()):
        pairs = paired_beats(source, labels, reference, database).assign(**no_probabilities)
        if database == "mitdb":
            yield "DS2", Scores([pairs])
            # Record 232 holds most of the S beats, and 202 is from a patient who is also in DS1.
            yield from ((f"DS2 without {name}", Scores([pairs[pairs["subject"] != name]])) for name in ("232", "202"))
        else:
            yield f"{database}, {pairs['subject'].nunique()} records", Scores([pairs])
