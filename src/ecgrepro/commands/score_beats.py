"""`ecgrepro score beats FILE...`, which scores beat labels on the inter-patient benchmark. It needs no run."""

from collections.abc import Sequence
from pathlib import Path

from ecgrepro.analysis.facts import Row
from ecgrepro.commands.printing import print_table, save_table
from ecgrepro.core.errors import UserError
from ecgrepro.data.catalogue import credits_of
from ecgrepro.data.reference_beats import reference_beats
from ecgrepro.data.spreadsheet import abbreviate
from ecgrepro.evaluation.beat_benchmark import benchmark_tests, read_beat_labels
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.tables import Table
from ecgrepro.signals.aami import NO_BEAT

METRICS = {"Sensitivity": "sensitivity", "PPV": "precision", "F1": "f1"}
STAMP = "PhysioNet's reference beat labels"


def _class_rows(scores: Scores) -> list[Row]:
    """Return a row for each class, with its reference beats, those that were missed, and the extra ones called so."""
    none = scores.classes.index(NO_BEAT)
    return [
        {"Class": name, "Beats": int(scores.confusion[at].sum())}
        | {"Missed": int(scores.confusion[at, none]), "Extra": int(scores.confusion[none, at])}
        | {title: scores.estimate(metric, name) for title, metric in METRICS.items()}
        for at, name in enumerate(scores.classes)
        if at != none
    ]


def print_scores(files: Sequence[Path], output: Path | None) -> None:
    """Print each file's scores for every class, on each test that it has beats for."""
    reference = reference_beats()
    rows: list[Row] = []
    notes, databases = [], set()
    for path in files:
        labels = read_beat_labels(path)
        if labels.empty:
            raise UserError(f"{path} has a header and no rows. Give one row for each beat.")
        databases |= set(labels["database"])
        for test, scores in benchmark_tests(path, labels, reference):
            rows += [{"File": str(path), "Test": test} | row for row in _class_rows(scores)]
        given, tested = (table[["database", "record"]].drop_duplicates() for table in (labels, reference))
        if others := sorted({*given.itertuples(index=False)} - {*tested.itertuples(index=False)}):
            notes.append(f"These records of {path} are in no test: {abbreviate(['/'.join(one) for one in others])}.")
    table = Table("beats", "", rows)
    save_table(table, output, STAMP)
    print(
        "Scores are in percent, with 95% confidence intervals over records. Missed and extra beats count as errors.\n"
    )
    print_table(table)
    print("", *notes, "The reference labels are from PhysioNet.", *credits_of(databases), sep="\n")
