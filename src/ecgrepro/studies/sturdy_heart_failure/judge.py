"""The heart-failure network on new patients, on each recorder's healthy people, and on databases left out whole."""

from ecgrepro.analysis.external_tests import outside_table
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.scores import Scores, by_subject

SPECIFICITY = Metric("sensitivity", "healthy", called="specificity")
SENSITIVITY = Metric("sensitivity", "heart_failure", called="sensitivity")
HAND_HELD = "challenge-2017"
COLUMNS = {"windows": "Windows", "people": "People", "left_out": "Windows, database left out"}


def _by_person(scores: Scores) -> Scores:
    return Scores([by_subject(frame) for frame in scores.frames], experiment=scores.experiment)


def _by_database(judge: Judge, tested: Scores) -> None:
    audit = judge.evidence.audit("by_database_sturdy")
    rows = []
    healthy = {}
    for (label, database), _ in tested.frames[0].groupby(["label", "database"]):
        own = tested.only(f"database == '{database}'")
        tests = {"windows": own, "people": _by_person(own)}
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
    if tried := {database: own["left_out"] for database, own in healthy.items() if "left_out" in own}:
        worst = min(tried, key=lambda database: tried[database].value)
        judge.found("worst_left_out", database=worst, estimate=tried[worst])


def _aim(judge: Judge, tested: Scores) -> None:
    strips = _by_person(tested.only(f"database == '{HAND_HELD}'"))
    judge.headline("Normal hand-held strips called healthy", SPECIFICITY, None, {"patient": strips})
    aims = judge.paper["aims"]
    false_alarms = 100 - SPECIFICITY.estimate(strips).value
    sensitivity = SENSITIVITY.estimate(tested)
    is_met = false_alarms <= aims["false_alarms"] and sensitivity.value >= aims["sensitivity"]
    judge.found("aim", false_alarms=false_alarms, strips=len(strips.subjects), sensitivity=sensitivity, is_met=is_met)


def judge_study(judge: Judge) -> None:
    tested = judge.evidence.by_protocol("sturdy")["patient"]
    _by_database(judge, tested)
    judge.headline("Heart-failure windows found", SENSITIVITY, None, {"patient": tested})
    judge.headline("Healthy windows called healthy", SPECIFICITY, None, {"patient": tested})
    if HAND_HELD in set(tested.frames[0]["database"]):
        _aim(judge, tested)
    outside = outside_table(judge)
    if outside is not None:
        called_ill = 100 * (outside["predicted"] == "heart_failure").mean()
        judge.found("cardiomyopathy", patients=outside["subject"].nunique(), called_ill=called_ill)
