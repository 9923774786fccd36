"""The paper's measures, and our names for its variants."""

from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.results import Results

WINDOWS = {"beat": "beat-centred", "consecutive": "consecutive"}
BY_CLASS = {"Acc": "one_vs_rest_accuracy", "Sen": "sensitivity", "Spe": "specificity", "F1": "f1"}
# The paper's test set looks balanced and ours is mostly N, where answering N every time would "agree" with it.
MEANS = {
    "One-against-rest accuracy": Metric("one_vs_rest_accuracy", judged=False),
    "Sensitivity": Metric("sensitivity"),
    "Specificity": Metric("specificity", judged=False),
    "Precision": Metric("precision", judged=False),
    "F1": Metric("f1", judged=False),
    "Plain accuracy": ACCURACY,
}
BALANCED = {title: Metric(metric.name, equal="classes") for title, metric in MEANS.items() if metric != ACCURACY}
PRECISIONS = {"network": "float", "int8": "int8"}


def placings_of(results: Results) -> dict[str, str]:
    return {placing: name for placing, name in WINDOWS.items() if placing in results.settings.windows}
