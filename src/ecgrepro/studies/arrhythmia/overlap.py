"""How much of the test set is also trained on: by the counts of the authors' files, in our arms, and in those files."""

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.studies.arrhythmia.plan import BEATS, CLASSES, OVERLAPPING, RELEASED, TEST_COUNTS, TRAINING_FILE

REPORTED = "By a third party's counts"


def _percents(counts: dict[str, int]) -> dict[str, float]:
    return {of: 100 * count / sum(counts.values()) for of, count in counts.items()}


def _in_the_users_files(judge: Judge, rows: dict[str, Row]) -> None:
    table = judge.evidence.dataset(RELEASED).table
    test = table[table["split"] == "test"]
    for of, row in rows.items():
        row["In your files", "Training"] = ((table["label"] == of) & (table["split"] == "train")).sum()
        row["In your files", "Test"] = (test["label"] == of).sum()
        row["In your files", "In both"] = test.loc[test["label"] == of, "has_copy_in_training"].sum()
    scores = judge.evidence.by_protocol(RELEASED)["paper"]
    new = scores.only(f"sample in {test.index[~test['has_copy_in_training']].tolist()}")
    judge.found(
        "released",
        tested=len(test),
        in_both=test["has_copy_in_training"].sum(),
        estimate=MEAN_SENSITIVITY.estimate(scores),
        on_the_rest=MEAN_SENSITIVITY.estimate(new) if len(new.frames[0]) else None,
    )


def _our_arm(judge: Judge, rows: dict[str, Row], overlapping: Scores) -> None:
    evidence = judge.evidence
    run = evidence.runs(OVERLAPPING, "paper")[0]
    test = evidence.samples(run, "test")
    learned = evidence.samples(run, "train").index.union(evidence.samples(run, "validation").index)
    in_both = test[test.index.isin(learned)]["label"].value_counts()
    for of, row in rows.items():
        row["In our overlapping run", "Test"] = (test["label"] == of).sum()
        row["In our overlapping run", "In both"] = in_both.get(of, 0)
    held_out = evidence.by_protocol("beat")["paper"]
    judge.found(
        "arms",
        held_out=MEAN_SENSITIVITY.estimate(held_out),
        overlapping=MEAN_SENSITIVITY.estimate(overlapping),
        change=MEAN_SENSITIVITY.difference(overlapping, held_out),
    )


def judge_overlap(judge: Judge) -> None:
    least = {of: max(0, TRAINING_FILE[of] + TEST_COUNTS[of] - BEATS[of]) for of in CLASSES}
    rows: dict[str, Row] = {
        of: {
            "Class": of,
            "Beats in the database": BEATS[of],
            (REPORTED, "Training"): TRAINING_FILE[of],
            (REPORTED, "Test"): TEST_COUNTS[of],
            (REPORTED, "So in both, at least"): least[of],
        }
        for of in CLASSES
    }
    judge.found(
        "overlap",
        least=sum(least.values()),
        abnormal=sum(TEST_COUNTS.values()) - TEST_COUNTS["N"],
        held_out=_percents({of: BEATS[of] - TEST_COUNTS[of] for of in CLASSES}),
        in_the_file=_percents(TRAINING_FILE),
    )
    if overlapping := judge.evidence.scores(OVERLAPPING, "paper"):
        _our_arm(judge, rows, overlapping)
    if judge.evidence.runs(RELEASED, "paper"):
        _in_the_users_files(judge, rows)
    judge.table("overlap", list(rows.values()))
