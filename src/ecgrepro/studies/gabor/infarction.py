"""Finding disease on a new recorder: the networks on PTB-XL, beside PTB, the one familiar source of both classes."""

from ecgrepro.analysis import infarction
from ecgrepro.analysis.evidence.reading import TEST, Evidence
from ecgrepro.analysis.external_tests import by_network
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.steps import Stage, add_chain
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import HEALTHY
from ecgrepro.studies.gabor.tables import NETWORKS

AUDITS = {"gabor_cnn": "outside", "cnn": "outside_cnn"}
NAMES = {"patient": "PTB, new people", "recorder": "PTB-XL"}


def _tests(evidence: Evidence, network: str) -> dict[str, Scores]:
    audit = evidence.audit(AUDITS[network])
    runs = evidence.first_trainings(network, "patient")
    tests = {"patient": evidence.scores_of(runs, rows=f"{TEST} and database == 'ptbdb'")}
    if audit is not None and len(audit) and "p_MI" in audit and "p_N" in audit:
        tests["recorder"] = by_network(audit.assign(label=audit["label"].replace(HEALTHY, "N")))
    return {test: scores for test, scores in tests.items() if scores and infarction.has_both(scores)}


def on_a_new_recorder(judge: Judge) -> None:
    tests = {network: _tests(judge.evidence, network) for network in AUDITS}
    rows = []
    found = {}
    for network, own in tests.items():
        for test, scores in own.items():
            measures = infarction.measures(judge, f"{NETWORKS[network]} on {NAMES[test]}", scores)
            found[network, test] = measures
            row = {"Network": NETWORKS[network], "Tested on": NAMES[test], **infarction.cells(measures)}
            rows.append(row | {"Ill subjects": measures["ill"], "Healthy subjects": measures["healthy"]})
    judge.table("infarction", rows)
    gabor = tests["gabor_cnn"]
    if gabor.keys() == NAMES.keys():
        label = "Infarction found by GaborCNN, subjects weighted equally"
        judge.headline(f"{label}; new recorder {NAMES['recorder']}", infarction.SENSITIVITY, None, gabor)
        stages = [
            Stage("paper", judge.evidence.scores("gabor_cnn", "paper")),
            Stage("patient", gabor["patient"]),
            Stage("recorder", gabor["recorder"], NAMES["recorder"]),
        ]
        add_chain(judge, label, infarction.SENSITIVITY, None, stages)
        judge.found("infarction", familiar=found["gabor_cnn", "patient"], new=found["gabor_cnn", "recorder"])
