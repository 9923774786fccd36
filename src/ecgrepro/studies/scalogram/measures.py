"""Names the paper's models and metrics, and looks up our runs and scores for each."""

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
UNSEEN_IMAGES = "part == 'test' and not seen_by_network"
BY_IMAGE = f"{BEST}_cnn_80_20"
BY_SUBJECT = f"{BEST}_cnn_subjects"


def metrics_of(of: str = "macro") -> dict[str, Metric]:
    """Return the paper's five metrics by column title, for one class or as a mean over classes."""
    names = {"Sensitivity": "sensitivity", "Specificity": "specificity", "Precision": "precision", "F1": "f1"}
    return {title: Metric(name, of) for title, name in names.items()} | {"Accuracy": ACCURACY}


def headline_scores(evidence: Evidence, model: str) -> dict[str, Scores | None]:
    """Return a model's scores on the paper's best image set, by protocol. A score is None if it was not run."""
    return {
        "paper": evidence.scores(BY_IMAGE, "paper", model),
        "patient": evidence.scores(BY_SUBJECT, "patient", model),
    }


def grid_experiment(evidence: Evidence, images: str, scheme: str, network: str = "cnn") -> str:
    """Return the name of the secondary experiment that trains `network` on an image set under a split scheme."""
    return f"{side_name(Settings.model_construct(**evidence.settings), images)}_{network}_{scheme}"


def grid_runs(evidence: Evidence, cells: Sequence[str], network: str) -> list[Run]:
    """Return a network's run on each image set in `cells` that it was trained on. The grid has one run per set."""
    runs = (evidence.runs(grid_experiment(evidence, cell, "80_20", network), "paper") for cell in cells)
    return [cell_runs[0] for cell_runs in runs if cell_runs]


def grid_scores(evidence: Evidence, cells: Sequence[str], network: str) -> Scores | None:
    """Return a network's scores over its runs on the image sets in `cells`, or None if there are no runs."""
    return evidence.scores_of(grid_runs(evidence, cells, network))


def differences_from_paper(evidence: Evidence, run: Run | None, network: str) -> list[Difference]:
    """Return how our AlexNet or SqueezeNet run differs from the paper's, which is pretrained and at full size."""
    if run is None or network == "cnn":
        return []
    if run.fit.network.builder == TORCHVISION_ALEXNET:
        return [Difference("torchvision")]
    if not run.fit.network.weights:
        return [Difference("from_scratch", {"network": NETWORKS[network]}, comparable=False)]
    images = evidence.plan.datasets[run.fit.dataset]
    assert isinstance(images, Images)
    differences = [Difference("no_last_relu")] if network == "squeezenet" else []
    if images.size != FULL_SIZE:
        differences.append(Difference("smaller_than_pretrained", {"network": NETWORKS[network], "size": images.size}))
    return differences
