"""The paper's models and measures, and where our scores of each are."""

from collections.abc import Sequence

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.results import Results
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.scalogram.plan import BEST

NETWORKS = {"cnn": "CNN", "alexnet": "AlexNet", "squeezenet": "SqueezeNet"}
MODELS = {
    "network": "CNN",
    "svm_pixels": "SVM on pixels",
    "svm_pool7": "CNN-SVM on max-pool 7",
    "svm_fc8": "CNN-SVM on FC-8",
}
NEW_IMAGES = "part == 'test' and not seen_by_network"
BY_IMAGE, BY_SUBJECT = f"{BEST}_cnn_80_20", f"{BEST}_cnn_subjects"


def metrics_of(of: str = "macro") -> dict[str, Metric]:
    names = {"Sensitivity": "sensitivity", "Specificity": "specificity", "Precision": "precision", "F1": "f1"}
    return {title: Metric(name, of) for title, name in names.items()} | {"Accuracy": ACCURACY}


def both(results: Results, model: str) -> dict[str, Scores | None]:
    return {"paper": results.scores(BY_IMAGE, "paper", model), "patient": results.scores(BY_SUBJECT, "patient", model)}


def first_split(results: Results, cells: Sequence[str], network: str) -> Scores | None:
    """The grid trains each network once on each image set."""
    return results.scores_of([run for cell in cells for run in results.runs(f"{cell}_{network}_80_20", "paper")[:1]])


def from_scratch(results: Results, network: str) -> list[Gap]:
    if network == "cnn" or getattr(results.settings, f"{network}_weights"):
        return []
    cause = f"{NETWORKS[network]} was trained from scratch, where the paper's is pretrained"
    return [Gap(cause, f"a file for {network}_weights", other_contest=True)]
