"""Comparison of two runs of a study: the settings that differ, and the paired change in each score."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ecgrepro import studies
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.headline import metric_of
from ecgrepro.evaluation.metrics import ACCURACY, MEAN_SENSITIVITY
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


def differing_settings(first: Evidence, second: Evidence) -> dict[str, tuple[str | None, str | None]]:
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


def changes(first: Evidence, second: Evidence) -> list[Row]:
    """Return the paired change in score from `first` to `second`, for each model and test that both runs have."""
    one_run_of = {(run.experiment, run.fit.protocol): run for run in reversed(first.plan.every_run)}
    return [
        row
        for run in reversed(one_run_of.values())
        for model in run.models
        for row in _model_changes(first, second, run, model)
    ]
