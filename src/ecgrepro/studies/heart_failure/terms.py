"""The paper's models and measures."""

from dataclasses import replace

from ecgrepro.report.claims import ACCURACY, Metric

METRICS = {
    "Accuracy": ACCURACY,
    "Sensitivity": Metric("sensitivity", "heart_failure", called="sensitivity"),
    "Specificity": Metric("specificity", "heart_failure", called="specificity"),
}
# The paper takes as many windows from each subject. A mirror with short records cannot.
EQUAL = {name: replace(metric, equal="subjects") for name, metric in METRICS.items()}
MODELS = {"CNN": ("network", "3"), "CNN-SVM": ("svm", "4")}
