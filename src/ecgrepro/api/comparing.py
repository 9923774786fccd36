"""Comparison of two runs of a study: the settings that differ, and the paired change in each score."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ecgrepro import studies
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.headline import metric_of
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.core.destinations import write_destination
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.evaluation.metrics import ACCURACY, MEAN_SENSITIVITY
from ecgrepro.report.tables import Table
from ecgrepro.specs import Run


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each nested setting as a dotted name and its value as text."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value if isinstance(value, str) else json.dumps(value)


def _describe_run(evidence: Evidence) -> dict[str, str]:
    """Return a run's preset, seed, settings, commits and a summary of each dataset, as flat text values."""
    description = {key: evidence.request[key] for key in ("preset", "seed")} | evidence.settings
    description["commit"] = ", ".join(sorted({str(origin["commit"])[:12] for origin in evidence.origins().values()}))
    for name in dict.fromkeys(evidence.plan.windows_behind(run.fit.dataset) for run in evidence.plan.runs):
        table = evidence.dataset(name).table
        digest = evidence.cohort["digests"][name][:6]
        description[f"data: {name}"] = f"{len(table):,} of {table['subject'].nunique()} people ({digest})"
    return dict(_flatten(description))


def _differing_settings(first: Evidence, second: Evidence) -> dict[str, tuple[str | None, str | None]]:
    """Return both values of each setting that differs between two runs, with None where a run lacks the setting."""
    first_settings = _describe_run(first)
    second_settings = _describe_run(second)
    return {
        key: (first_settings.get(key), second_settings.get(key))
        for key in first_settings | second_settings
        if first_settings.get(key) != second_settings.get(key)
    }


def _model_changes(first: Evidence, second: Evidence, run: Run, model: str) -> Iterator[Row]:
    """Yield one row per metric for a model, or nothing unless both runs scored it on the same classes."""
    test = run.experiment, run.fit.protocol
    before = first.scores(*test, model)
    after = second.scores(*test, model)
    if not before or not after or before.classes != after.classes:
        return
    if not first.dataset(run.fit.dataset).has_same_rows_as(second.dataset(second.runs(*test)[0].fit.dataset).table):
        # The datasets differ, so row numbers refer to different windows. Pair by subject instead.
        paired = replace(after, unit="subject"), replace(before, unit="subject")
    else:
        paired = after, before
    for metric in dict.fromkeys((metric_of(studies.paper(first.study)), ACCURACY, MEAN_SENSITIVITY)):
        change = metric.difference(*paired)
        yield {
            "Study": first.study,
            "Protocol": run.fit.protocol,
            "Model": run.experiment if run.rival else f"{run.experiment}/{model}",
            "Metric": metric.key,
            "A": metric.estimate(before).value,
            "B": metric.estimate(after).value,
            "Change": change,
            "People in both": change.subjects,
        }


def _changes(first: Evidence, second: Evidence) -> list[Row]:
    """Return the paired change in score from `first` to `second`, for each model and test that both runs have."""
    one_run_of = {(run.experiment, run.fit.protocol): run for run in reversed(first.plan.every_run)}
    return [
        row
        for run in reversed(one_run_of.values())
        for model in run.models
        for row in _model_changes(first, second, run, model)
    ]


@dataclass(frozen=True, repr=False, eq=False)
class RunComparison:
    """What `compare` found. Printing it gives the report of `ecgrepro compare`.

    Examples:
        >>> def worse(comparison):
        ...     return comparison.scores.query("ci_high < 0")
    """

    _settings: list[Row]
    _scores: list[Row]
    _stamp: str

    @property
    def settings(self) -> pd.DataFrame:
        """Each `setting` of a `study` that differs, with its values in the runs `a` and `b`."""
        return pd.DataFrame([list(row.values()) for row in self._settings], columns=["study", "setting", "a", "b"])

    @property
    def scores(self) -> pd.DataFrame:
        """Each model's scores `a` and `b` in percent, and the paired `change` from a to b with its 95% interval."""
        names = ["study", "protocol", "model", "metric", "a", "b", "change", "ci_low", "ci_high", "patients"]
        rows = (list(row.values()) for row in self._scores)
        return pd.DataFrame([[*row, one.value, one.low, one.high, count] for *row, one, count in rows], columns=names)

    def write_csv(self, path: PathLike) -> None:
        """Write the scores as CSV, as `ecgrepro compare -o` does."""
        write_destination(Path(path), Table("", "", self._scores).csv(self._stamp).encode())

    def __repr__(self) -> str:
        parts = [f"{self._stamp}."]
        for rows, if_empty in ((self._settings, "No setting differs."), (self._scores, "No model is in both.")):
            parts.append(Table("", "", rows).plain() if rows else if_empty)
        note = (
            "Scores are in percent. A change is B minus A with its 95% interval, paired on the people whom both tested."
        )
        return "\n\n".join([*parts, note])


def compare(a: PathLike, b: PathLike, only: Sequence[str] = ()) -> RunComparison:
    """Compare two finished runs of the workflow: the settings that differ, and the paired change in each score.

    This is the Python form of `ecgrepro compare`. To compare two tables of predictions, pass both to `score`.

    Args:
        a: A run's name, its folder, or `"published"`.
        b: Another run.
        only: The studies to compare. The default is every study that both runs have.

    Returns:
        The settings and the scores, as data frames.

    Raises:
        UserError: If a run cannot be found, the two share no study, or only one used simulated data.

    Examples:
        >>> import ecgrepro
        >>> def effect_of_fewer_epochs():
        ...     return ecgrepro.compare("laptop", "short", only=["heart_failure"]).scores
    """
    first, second = StoredRun.find(str(a)), StoredRun.find(str(b))
    names = list(only) or [study for study in first.studies if study in second.studies]
    if not names:
        raise UserError(
            f"No study is in both runs: {first.name} has {', '.join(first.studies)}, and {second.name} has "
            f"{', '.join(second.studies)}."
        )
    settings: list[Row] = []
    scores: list[Row] = []
    stamp = f"A is {first.name}, B is {second.name}"
    is_simulated = False
    for study in names:
        first_evidence = first.open(study)
        second_evidence = second.open(study)
        if first_evidence.is_simulated != second_evidence.is_simulated:
            simulated = first if first_evidence.is_simulated else second
            raise UserError(
                f"{simulated.name} ran {study} on simulated data, and the other on real. Name two of a kind."
            )
        is_simulated |= first_evidence.is_simulated
        differing = _differing_settings(first_evidence, second_evidence).items()
        settings += [{"Study": study, "Setting": key, "A": a, "B": b} for key, (a, b) in differing]
        scores += _changes(first_evidence, second_evidence)
    if is_simulated:
        stamp += ", on SIMULATED data"
    return RunComparison(settings, scores, stamp)
