"""Measures how much of the test set is also in the training set.

There are three sources: a third party's counts of the authors' files, our run with a deliberate overlap, and the user's
own copies of the authors' files.
"""

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.arrhythmia.plan import BEATS, CLASSES, OVERLAPPING, RELEASED, TEST_COUNTS, TRAINING_FILE

REPORTED = "By a third party's counts"


def _percents(counts: dict[str, int]) -> dict[str, float]:
    return {of: 100 * count / sum(counts.values()) for of, count in counts.items()}


def _judge_released_files(judge: Judge, rows: dict[str, Row]) -> None:
    """Add the overlap in the user's copies of the authors' files to `rows`, and score with and without it."""
    table = judge.evidence.dataset(RELEASED).table
    test = table[table["split"] == "test"]
    for label, row in rows.items():
        row["In your files", "Training"] = ((table["label"] == label) & (table["split"] == "train")).sum()
        row["In your files", "Test"] = (test["label"] == label).sum()
        row["In your files", "In both"] = test.loc[test["label"] == label, "has_copy_in_training"].sum()
    scores = judge.evidence.by_protocol(RELEASED)["paper"]
    unseen_scores = scores.only(f"sample in {test.index[~test['has_copy_in_training']].tolist()}")
    judge.found(
        "released",
        tested=len(test),
        in_both=test["has_copy_in_training"].sum(),
        estimate=MEAN_SENSITIVITY.estimate(scores),
        on_the_rest=MEAN_SENSITIVITY.estimate(unseen_scores) if len(unseen_scores.frames[0]) else None,
    )


def _judge_overlapping_run(judge: Judge, rows: dict[str, Row], overlapping: Scores) -> None:
    """Add the overlap in our overlapping run to `rows`, and record how much it changes the mean sensitivity."""
    evidence = judge.evidence
    run = evidence.runs(OVERLAPPING, "paper")[0]
    test = evidence.samples(run, "test")
    training_rows = evidence.samples(run, "train").index.union(evidence.samples(run, "validation").index)
    in_both = test[test.index.isin(training_rows)]["label"].value_counts()
    for label, row in rows.items():
        row["In our overlapping run", "Test"] = (test["label"] == label).sum()
        row["In our overlapping run", "In both"] = in_both.get(label, 0)
    held_out = evidence.by_protocol("beat")["paper"]
    judge.found(
        "arms",
        held_out=MEAN_SENSITIVITY.estimate(held_out),
        overlapping=MEAN_SENSITIVITY.estimate(overlapping),
        change=MEAN_SENSITIVITY.difference(overlapping, held_out),
    )


def judge_overlap(judge: Judge) -> None:
    """Tabulate the smallest overlap that the reported counts imply for each class, beside any that we measured."""
    minimum_overlap = {label: max(0, TRAINING_FILE[label] + TEST_COUNTS[label] - BEATS[label]) for label in CLASSES}
    rows: dict[str, Row] = {
        label: {
            "Class": label,
            "Beats in the database": BEATS[label],
            (REPORTED, "Training"): TRAINING_FILE[label],
            (REPORTED, "Test"): TEST_COUNTS[label],
            (REPORTED, "So in both, at least"): minimum_overlap[label],
        }
        for label in CLASSES
    }
    judge.found(
        "overlap",
        least=sum(minimum_overlap.values()),
        abnormal=sum(TEST_COUNTS.values()) - TEST_COUNTS["N"],
        held_out=_percents({label: BEATS[label] - TEST_COUNTS[label] for label in CLASSES}),
        in_the_file=_percents(TRAINING_FILE),
    )
    if overlapping := judge.evidence.scores(OVERLAPPING, "paper"):
        _judge_overlapping_run(judge, rows, overlapping)
    if judge.evidence.runs(RELEASED, "paper"):
        _judge_released_files(judge, rows)
    judge.table("overlap", list(rows.values()))
