"""The paper's measures, and our names for its variants."""

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.studies.arrhythmia.plan import Settings

WINDOWS = {"beat": "beat-centred", "consecutive": "consecutive"}
BY_CLASS = {"Acc": "one_vs_rest_accuracy", "Sen": "sensitivity", "Spe": "specificity", "F1": "f1"}
MEANS = {
    "One-against-rest accuracy": Metric("one_vs_rest_accuracy"),
    "Sensitivity": Metric("sensitivity"),
    "Specificity": Metric("specificity"),
    "Precision": Metric("precision"),
    "F1": Metric("f1"),
    "Plain accuracy": ACCURACY,
}
THE_PAPERS_ACCURACY = MEANS["One-against-rest accuracy"]
PRECISIONS = {"network": "float", "int8": "int8"}


def settings_of(evidence: Evidence) -> Settings:
    return Settings.model_construct(**evidence.settings)


def placings_of(evidence: Evidence) -> dict[str, str]:
    """The headline's first."""
    return {placing: name for placing, name in WINDOWS.items() if placing in evidence.settings["windows"]}
