"""Two runs of a study: the settings that differ, and the paired change in each score."""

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


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value if isinstance(value, str) else json.dumps(value)


def _described(evidence: Evidence) -> dict[str, str]:
    about = {key: evidence.request[key] for key in ("preset", "seed")} | evidence.settings
    about["commit"] = ", ".join(sorted({str(origin["commit"])[:12] for origin in evidence.origins().values()}))
    for name in dict.fromkeys(evidence.plan.windows_behind(run.fit.dataset) for run in evidence.plan.runs):
        table = evidence.dataset(name).table
        digest = evidence.cohort["digests"][name][:6]
        about[f"data: {name}"] = f"{len(table):,} of {table['subject'].nunique()} people ({digest})"
    return dict(_flat(about))


def differing_settings(first: Evidence, second: Evidence) -> dict[str, tuple[str | None, str | None]]:
    ours = _described(first)
    theirs = _described(second)
    return {key: (ours.get(key), theirs.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key)}


def _changes(first: Evidence, second: Evidence, run: Run, model: str) -> Iterator[Row]:
    test = run.experiment, run.fit.protocol
    before = first.scores(*test, model)
    after = second.scores(*test, model)
    if not before or not after or before.classes != after.classes:
        return
    if not first.dataset(run.fit.dataset).is_of(second.dataset(second.runs(*test)[0].fit.dataset).table):
        paired = replace(after, unit="subject"), replace(before, unit="subject")  # row numbers mean other windows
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
    """From `first` to `second`, for each model and test that both have."""
    one_run_of = {(run.experiment, run.fit.protocol): run for run in reversed(first.plan.every_run)}
    return [
        row
        for run in reversed(one_run_of.values())
        for model in run.models
        for row in _changes(first, second, run, model)
    ]
