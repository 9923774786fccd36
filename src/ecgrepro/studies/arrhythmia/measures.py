"""Names the paper's metrics, and the window placements and numeric precisions that the study compares."""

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
ONE_AGAINST_REST_ACCURACY = MEANS["One-against-rest accuracy"]
PRECISIONS = {"network": "float", "int8": "int8"}


def settings_of(evidence: Evidence) -> Settings:
    """Return the settings that the run used, without validating them again."""
    return Settings.model_construct(**evidence.settings)


def placings_of(evidence: Evidence) -> dict[str, str]:
    """Return the display name of each window placement that was run, with the headline result's placement first."""
    return {placing: name for placing, name in WINDOWS.items() if placing in evidence.settings["windows"]}
