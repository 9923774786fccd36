"""Scores the heart-failure network on unseen patients, on each database, and on databases left out of training."""

from ecgrepro.analysis.external_tests import judge_external_groups
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores, by_subject

SPECIFICITY = Metric("sensitivity", "healthy", called="specificity")
SENSITIVITY = Metric("sensitivity", "heart_failure", called="sensitivity")
HAND_HELD = "challenge-2017"
COLUMNS = {"windows": "Windows", "people": "People", "left_out": "Windows, database left out"}


def _subject_votes(scores: Scores) -> Scores:
    """Return scores with one prediction for each subject, which is the majority vote of their windows."""
    return Scores([by_subject(frame) for frame in scores.frames], experiment=scores.experiment)


def _judge_each_database(judge: Judge, tested: Scores) -> None:
    """Record each database's scores by window and by subject, and with its healthy subjects left out of training."""
    audit = judge.evidence.audit("by_database_sturdy")
    rows = []
    healthy = {}
    for (label, database), _ in tested.frames[0].groupby(["label", "database"]):
        own = tested.only(f"database == '{database}'")
        tests = {"windows": own, "people": _subject_votes(own)}
        if audit is not None:
            left_out = audit.query(f"case == 'healthy/{database}' and database == '{database}'")
            if len(left_out):
                tests["left_out"] = Scores([left_out])
        metric = SPECIFICITY if label == "healthy" else SENSITIVITY
        row = {"Class": label, "Database": database, "Subjects": len(own.subjects)}
        for test, scores in tests.items():
            model = f"{database}, {COLUMNS[test].lower()}"
            row[COLUMNS[test]] = judge.score("by database", model, "patient", metric, None, scores)
        rows.append(row)
        if label == "healthy":
            healthy[database] = {test: metric.estimate(scores) for test, scores in tests.items()}
    judge.table("by_database", rows)
    judge.found("healthy", by_database=healthy)
    if left_out_estimates := {database: own["left_out"] for database, own in healthy.items() if "left_out" in own}:
        worst = min(left_out_estimates, key=lambda database: left_out_estimates[database].value)
        judge.found("worst_left_out", database=worst, estimate=left_out_estimates[worst])


def _judge_aims(judge: Judge, tested: Scores) -> None:
    """Record whether the false alarm rate on hand-held strips, and the sensitivity, meet the aims in paper.yaml."""
    strips = _subject_votes(tested.only(f"database == '{HAND_HELD}'"))
    judge.headline("Normal hand-held strips called healthy", SPECIFICITY, None, {"patient": strips})
    aims = judge.paper["aims"]
    false_alarms = 100 - SPECIFICITY.estimate(strips).value
    sensitivity = SENSITIVITY.estimate(tested)
    is_met = false_alarms <= aims["false_alarms"] and sensitivity.value >= aims["sensitivity"]
    judge.found("aim", false_alarms=false_alarms, strips=len(strips.subjects), sensitivity=sensitivity, is_met=is_met)


def judge_study(judge: Judge) -> None:
    """Record the study's main scores, tables and findings."""
    tested = judge.evidence.by_protocol("sturdy")["patient"]
    _judge_each_database(judge, tested)
    judge.headline("Heart-failure windows found", SENSITIVITY, None, {"patient": tested})
    judge.headline("Healthy windows called healthy", SPECIFICITY, None, {"patient": tested})
    if HAND_HELD in set(tested.frames[0]["database"]):
        _judge_aims(judge, tested)
    outside = judge_external_groups(judge)
    if outside is not None:
        percent_predicted_ill = 100 * (outside["predicted"] == "heart_failure").mean()
        judge.found("cardiomyopathy", patients=outside["subject"].nunique(), called_ill=percent_predicted_ill)
