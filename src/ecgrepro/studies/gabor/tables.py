"""Rebuilds Jahmunah et al.'s Tables 2 to 5b with our results."""

from dataclasses import replace

from ecgrepro.analysis import paper_tables
from ecgrepro.analysis.evidence.reading import PROTOCOLS
from ecgrepro.analysis.facts import PUBLISHED, SOURCE, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.paper_tables import PaperRow
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY, Metric
from ecgrepro.evaluation.scores import Scores

NETWORKS = {"cnn": "CNN", "gabor_cnn": "GaborCNN"}
METRICS = {
    "Sensitivity": "sensitivity",
    "Specificity": "specificity",
    "Precision": "precision",
    "One-against-rest accuracy": "one_vs_rest_accuracy",
}
MISPRINTED = ("MI", "CAD")  # these classes' rows in Table 5b seem to be swapped; see paper.yaml
ONE_AGAINST_REST = Metric("one_vs_rest_accuracy")
UNLISTED_LAYERS = ("InputLayer", "ReLU", "Flatten")


def _subjects_correct(votes: Scores | None, label: str) -> str | None:
    """Return how many subjects of a class a majority vote classifies correctly, as text such as "12 of 15"."""
    if votes is None or label not in votes.present:
        return None
    index = votes.classes.index(label)
    return f"{votes.confusion[index, index]} of {votes.confusion[index].sum()}"


def tabulate_class_scores(judge: Judge) -> None:
    """Rebuild Table 5b, which gives each network's scores for each class."""
    evidence = judge.evidence
    for network, name in NETWORKS.items():
        scores = evidence.by_protocol(network)
        votes = {
            measured(protocol): evidence.scores_of(evidence.first_trainings(network, protocol), of_subjects=True)
            for protocol in PROTOCOLS
        }
        rows = []
        for label, published in judge.paper["table5b"][network].items():
            metrics = {
                title: Metric(metric, label, judged=label not in MISPRINTED) for title, metric in METRICS.items()
            }
            line = PaperRow({"Class": "Mean" if label == "macro" else label}, name, metrics, published, scores)
            for row in paper_tables.comparison_rows(judge, "5b", [line]):
                rows.append(row | {"Subjects right": _subjects_correct(votes.get(row[SOURCE]), label)})
        judge.table(f"table5b_{network}", rows)


def tabulate_other_work(judge: Judge) -> None:
    """Rebuild Table 2, which compares both networks with other published work."""
    printed = judge.paper["table2"]
    means = {title: Metric(METRICS[title]) for title in ("Sensitivity", "Specificity", "Precision")}
    lines = []
    for network, name in NETWORKS.items():
        # What the paper calls accuracy is a different metric for each network.
        accuracy = ONE_AGAINST_REST if network == "cnn" else replace(MEAN_SENSITIVITY, called="success_rate")
        scores = judge.evidence.by_protocol(network)
        lines.append(PaperRow({"Work": name}, name, {"Accuracy": accuracy} | means, printed[network], scores))
    rows = [
        paper_tables.published_row({"Work": work}, lines[0].metrics, values)
        for work, values in printed["others"].items()
    ]
    judge.table("table2", rows + paper_tables.comparison_rows(judge, "2", lines))


def tabulate_cohort(judge: Judge) -> None:
    """Rebuild Table 3, which counts the windows from each class and database."""
    groups = judge.evidence.dataset("windows").table.groupby(["label", "database"])["subject"]
    windows = groups.size()
    subjects = groups.nunique()
    rows = [
        {
            "Class": label,
            "Database": database,
            (PUBLISHED, "Windows"): count,
            ("Measured", "Windows"): windows.get((label, database), 0),
            ("Measured", "Subjects"): subjects.get((label, database), 0),
        }
        for label, database, count in judge.paper["table3"]
    ]
    judge.table("table3", rows)


def tabulate_layers(judge: Judge) -> None:
    """Rebuild Tables 4 and 5a, which list the layers of the CNN and of GaborCNN."""
    for column, (number, network) in enumerate({"4": "cnn", "5a": "gabor_cnn"}.items()):
        all_layers = judge.evidence.training(judge.evidence.runs(network, "paper")[0])["layers"]
        built = [layer for layer in all_layers if layer["kind"] not in UNLISTED_LAYERS]
        rows = []
        for (_, shape, *counts), layer in zip(judge.paper["layers"], built, strict=True):
            published = {"Output": paper_tables.format_shape(shape), "Parameters": counts[column]}
            rows.append(paper_tables.layer_row(layer["kind"], published, layer))
        judge.table(f"table{number}", rows)
