"""A run's results as plain text: a line for each finished training run, and a table at the end."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.core.store import read_json
from ecgrepro.data.skipping import list_causes

TITLES = {"paper": "Paper's split", "patient": "Unseen patients"}


def describe_skipped(causes: Mapping[str, str]) -> list[str]:
    """Return the lines that list the skipped records and their causes, or no lines if none was skipped."""
    if not causes:
        return []
    count = "1 record" if len(causes) == 1 else f"{len(causes)} records"
    return [f"Skipped {count} that could not be processed:", *list_causes(causes)]


def describe_data_check(study: str, path: str) -> str:
    """Return the message that a study's data is ready, with any absent databases and skipped records."""
    try:
        check = read_json(path, "data-check")
    except (UserError, OSError):  # This happens with --touch, which makes no file.
        return ""
    absent = f" The mirror has no {' or '.join(check['absent'])}, so the study goes on without it."
    ready = f"{study}: the data is ready.{absent if check['absent'] else ''}"
    return "\n".join([ready, *describe_skipped(check["skipped"])])


def describe_training(study: str, run: str, predictions_path: str) -> str:
    """Return a line that gives a finished training run's test accuracy and mean sensitivity."""
    # This is imported here, since pandas would slow down every call of Snakemake.
    from ecgrepro.evaluation.predictions import read_predictions

    try:
        test = read_predictions(predictions_path).query("part == 'test'")
    except (UserError, OSError):  # The next job that reads the file will say what is wrong.
        return f"{study} {run}: trained."
    if test.empty:
        return f"{study} {run}: trained on everyone, so it has no test score."
    is_right = test["label"] == test["predicted"]
    sensitivity = is_right.groupby(test["label"]).mean().mean()
    return f"{study} {run}: test accuracy {is_right.mean():.1%}, mean sensitivity {sensitivity:.1%}"


def _percent(estimate: Sequence[Any] | None) -> str:
    return f"{estimate[0]:.1f}" if estimate else "-"


def results_table(summaries: Sequence[Mapping[str, Any]]) -> str:
    """Return each study's headline scores as a table, followed by what each row measures and the data behind it."""
    from ecgrepro.report.summary import leading_rows, name_of, outcome_with_fidelity, overall_stamp
    from ecgrepro.report.tables import plain_columns

    rows = []
    notes: list[str] = []
    for summary in summaries:
        study = summary["study"]
        for row in leading_rows(summary):
            published = "-" if row["published"] is None else f"{row['published']:g}"
            published += " (our mean)" if row.get("is_our_mean") else ""
            scores = (_percent(row.get(key)) for key in TITLES)
            outcome = outcome_with_fidelity(row["paper_verdict"], row["fidelity"])
            rows.append([f"{study} [{len(notes) + 1}]", published, *scores, outcome or "-"])
            paper = f"{name_of(summary)}. " if summary["citation"] else ""
            notes.append(f"[{len(notes) + 1}] {paper}{row['label']}.")
        for model, model_scores in summary["compared_models"].items():
            rows.append([f"  {model}", "-", *(_percent(model_scores.get(key)) for key in TITLES), "-"])
    table = plain_columns(["Study", "Published", *TITLES.values(), "Outcome"], rows)
    return "\n".join([f"Results in percent. {overall_stamp(summaries)}.", "", table, "", *notes])
