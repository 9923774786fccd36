"""The paper's models and measures, and where our scores of each are."""

from collections.abc import Sequence

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY, Metric
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import Images, Run
from ecgrepro.studies.scalogram.fits import TORCHVISION_ALEXNET
from ecgrepro.studies.scalogram.plan import BEST, side_name
from ecgrepro.studies.scalogram.settings import FULL_SIZE, Settings

NETWORKS = {"cnn": "CNN", "alexnet": "AlexNet", "squeezenet": "SqueezeNet"}
MODELS = {
    "network": "CNN",
    "svm_pixels": "SVM on pixels",
    "svm_pool7": "CNN-SVM on max-pool 7",
    "svm_fc8": "CNN-SVM on FC-8",
}
NEW_IMAGES = "part == 'test' and not seen_by_network"
BY_IMAGE = f"{BEST}_cnn_80_20"
BY_SUBJECT = f"{BEST}_cnn_subjects"


def metrics_of(of: str = "macro") -> dict[str, Metric]:
    names = {"Sensitivity": "sensitivity", "Specificity": "specificity", "Precision": "precision", "F1": "f1"}
    return {title: Metric(name, of) for title, name in names.items()} | {"Accuracy": ACCURACY}


def headline_scores(evidence: Evidence, model: str) -> dict[str, Scores | None]:
    return {
        "paper": evidence.scores(BY_IMAGE, "paper", model),
        "patient": evidence.scores(BY_SUBJECT, "patient", model),
    }


def grid_experiment(evidence: Evidence, images: str, scheme: str, network: str = "cnn") -> str:
    return f"{side_name(Settings.model_construct(**evidence.settings), images)}_{network}_{scheme}"


def grid_runs(evidence: Evidence, cells: Sequence[str], network: str) -> list[Run]:
    """The grid trains each network once on each image set."""
    runs = (evidence.runs(grid_experiment(evidence, cell, "80_20", network), "paper") for cell in cells)
    return [own[0] for own in runs if own]


def grid_scores(evidence: Evidence, cells: Sequence[str], network: str) -> Scores | None:
    return evidence.scores_of(grid_runs(evidence, cells, network))


def unlike_the_papers(evidence: Evidence, run: Run | None, network: str) -> list[Difference]:
    """The paper's rivals are pretrained, at full size."""
    if run is None or network == "cnn":
        return []
    if run.fit.network.builder == TORCHVISION_ALEXNET:
        return [Difference("torchvision")]
    if not run.fit.network.weights:
        return [Difference("from_scratch", {"network": NETWORKS[network]}, comparable=False)]
    images = evidence.plan.datasets[run.fit.dataset]
    assert isinstance(images, Images)
    found = [Difference("no_last_relu")] if network == "squeezenet" else []
    if images.size != FULL_SIZE:
        found.append(Difference("smaller_than_pretrained", {"network": NETWORKS[network], "size": images.size}))
    return found
