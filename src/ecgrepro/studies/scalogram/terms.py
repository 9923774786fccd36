"""The paper's models and measures, and where our scores of each are."""

from collections.abc import Sequence

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.claims import ACCURACY, Metric
from ecgrepro.report.results import Results
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.scalogram.fits import network_of, published_weights
from ecgrepro.studies.scalogram.plan import BEST, side_name
from ecgrepro.studies.scalogram.settings import FULL_SIZE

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


def side_experiment(results: Results, images: str, scheme: str, network: str = "cnn") -> str:
    return f"{side_name(results.settings, images)}_{network}_{scheme}"


def first_split(results: Results, cells: Sequence[str], network: str) -> Scores | None:
    """The grid trains each network once on each image set."""
    runs = (results.runs(side_experiment(results, cell, "80_20", network), "paper")[:1] for cell in cells)
    return results.scores_of([run for own in runs for run in own])


def sizes_in_words(results: Results, *networks: str) -> str:
    """A contest is read wrongly if only one side's handicap is told."""
    side, told = results.settings.side, []
    for network in networks:
        width, epochs = (side.width, side.epochs) if network == "cnn" else (side.baseline_width, side.baseline_epochs)
        if published_weights(side, network):
            width, epochs = 1, side.pretrained_epochs
        told.append(f"{NETWORKS[network]} has {100 * width:g}% of its width and {epochs} epochs")
    return f"Our {'; '.join(told)}."


def unlike_the_papers(results: Results, network: str) -> list[Gap]:
    if network == "alexnet" and results.settings.torchvision_alexnet:
        return [
            Gap("Our AlexNet is torchvision's variant, where MATLAB has the original", "MATLAB's weights as an .npz")
        ]
    if network == "cnn":
        return []
    if network_of(results.settings, network).weights:
        size = results.settings.side.image_size
        cause = f"{NETWORKS[network]} was pretrained on larger images than our {size} pixels, which may handicap it"
        return [Gap(cause, other_contest=True)] * (size != FULL_SIZE)
    cause = f"{NETWORKS[network]} was trained from scratch, where the paper's is pretrained"
    need = "a file for alexnet_weights" if network == "alexnet" else "the setting squeezenet_from"
    return [Gap(cause, need, other_contest=True)]
