"""The external test of infarction detection, which compares the networks' scores on PTB-XL with those on PTB.

PTB is the only training database that has both infarction patients and healthy controls.
"""

from ecgrepro.analysis import infarction
from ecgrepro.analysis.evidence.reading import TEST, Evidence
from ecgrepro.analysis.external_tests import external_scores
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import StepScores, add_chain
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import HEALTHY
from ecgrepro.studies.gabor.tables import NETWORKS

AUDITS = {"gabor_cnn": "outside", "cnn": "outside_cnn"}
TEST_NAMES = {"patient": "PTB, new people", "recorder": "PTB-XL"}


def _scores_by_test(evidence: Evidence, network: str) -> dict[str, Scores]:
    """Return a network's scores on PTB's unseen patients and on PTB-XL, leaving out a test that lacks either class."""
    audit = evidence.audit(AUDITS[network])
    runs = evidence.first_trainings(network, "patient")
    tests = {"patient": evidence.scores_of(runs, rows=f"{TEST} and database == 'ptbdb'")}
    if audit is not None and len(audit) and "p_MI" in audit and "p_N" in audit:
        tests["recorder"] = external_scores(audit.assign(label=audit["label"].replace(HEALTHY, "N")))
    return {test: scores for test, scores in tests.items() if scores and infarction.has_both_classes(scores)}


def judge_external_test(judge: Judge) -> None:
    """Record how well both networks detect infarction in PTB's unseen patients and in the external PTB-XL."""
    tests = {network: _scores_by_test(judge.evidence, network) for network in AUDITS}
    rows = []
    measures_by_test = {}
    for network, by_test in tests.items():
        for test, scores in by_test.items():
            measures = infarction.judge_detection(judge, f"{NETWORKS[network]} on {TEST_NAMES[test]}", scores)
            measures_by_test[network, test] = measures
            row = {"Network": NETWORKS[network], "Tested on": TEST_NAMES[test], **infarction.cells(measures)}
            rows.append(row | {"Ill subjects": measures["ill"], "Healthy subjects": measures["healthy"]})
    judge.table("infarction", rows)
    gabor = tests["gabor_cnn"]
    if gabor.keys() == TEST_NAMES.keys():
        label = "Infarction found by GaborCNN, subjects weighted equally"
        judge.headline(f"{label}; new recorder {TEST_NAMES['recorder']}", infarction.SENSITIVITY, None, gabor)
        stages = [
            StepScores("paper", judge.evidence.scores("gabor_cnn", "paper")),
            StepScores("patient", gabor["patient"]),
            StepScores("recorder", gabor["recorder"], TEST_NAMES["recorder"]),
        ]
        add_chain(judge, label, infarction.SENSITIVITY, None, stages)
        judge.found(
            "infarction",
            familiar=measures_by_test["gabor_cnn", "patient"],
            new=measures_by_test["gabor_cnn", "recorder"],
        )
