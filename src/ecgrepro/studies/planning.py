"""Completes a study's plan with repeated training runs, the 1-NN baseline and the user's own models."""

import math
from collections.abc import Iterator
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.specs import BASELINE, Fit, Network, Plan, Rival, Run
from ecgrepro.studies.settings import StudySettings


def _repeated_runs(plan: Plan, trainings: int) -> Iterator[Run]:
    """Yield the repeats, with other seeds, that bring each repeated experiment up to `trainings` training runs."""
    for run in plan.runs:
        if plan.repeated is None or run.experiment in plan.repeated:
            # Each random split or fold of windows is scored by itself, so it counts as one training run. Folds of
            # subjects are pooled, so together they count as one.
            is_pooled = run.fit.split.folds and not run.fit.split.divides_windows
            planned_trainings = 1 if is_pooled else len(plan.runs_of(run.experiment, run.fit.protocol))
            yield from (run.again(repeat) for repeat in range(1, math.ceil(trainings / planned_trainings)))


def _rival_run(plan: Plan, run: Run, name: str, builder: str) -> Run:
    """Return a run that fits the model from `builder` on the same split as `run`.

    The model reads windows even where the study's network reads images, so that one model can be used in every study.
    """
    fit = Fit(
        dataset=plan.windows_behind(run.fit.dataset),
        protocol=run.fit.protocol,
        split=run.fit.split,
        network=Network(builder=builder),
        candidates=() if name == BASELINE else run.fit.candidates[:1],
        threads=run.fit.threads,
        seed=run.fit.seed,
    )
    external_audit = plan.audits.get("outside")
    has_external_test = external_audit and run in plan.audited(external_audit)
    rival = Rival(name=name, of=run.experiment, outside=plan.outside_windows if has_external_test else None)
    return Run(experiment=f"{name}-on-{run.experiment}", fit=fit, repeat=run.repeat, rival=rival)


def _rival_runs(plan: Plan, settings: StudySettings) -> Iterator[Run]:
    """Yield the runs of the baseline and of the user's models, on each split of the experiments in `plan.contested`."""
    for run in plan.runs:
        if run.experiment in plan.contested:
            if not run.repeat:  # the baseline is deterministic, so a repeat would give the same result
                yield _rival_run(plan, run, BASELINE, f"ecgrepro.models.nearest_neighbour:{plan.baseline}")
            yield from (_rival_run(plan, run, name, builder) for name, builder in settings.rivals.items())


def _without_retraining_audits(plan: Plan) -> Plan:
    """Return the plan without the audits that train again, or that are read only beside one that does."""
    dropped_datasets = {audit.dataset for audit in plan.audits.values() if audit.kind == "retrained"}
    audits = {
        name: audit
        for name, audit in plan.audits.items()
        if audit.kind in ("shortcut", "outside", "in_use") and audit.dataset not in dropped_datasets
    }
    dropped_datasets -= {run.fit.dataset for run in plan.runs}
    datasets = {name: spec for name, spec in plan.datasets.items() if name not in dropped_datasets}
    return plan.model_copy(update={"audits": audits, "datasets": datasets})


def whole_plan(declaration: Any, settings: StudySettings, seed: int) -> Plan:
    """Return the plan from a study's `plan.py`, with the repeats and rivals that the settings ask for."""
    plan: Plan = declaration.plan(settings, seed)
    if settings.rivals and plan.runs and not plan.contested:
        study = declaration.__name__.split(".")[-2]
        raise UserError(
            f"`{study}.rivals` is set, but that study's plan names no `contested` experiment. Move it to the block of "
            "a paper or of own_data."
        )
    if settings.audits == "quick":
        plan = _without_retraining_audits(plan)
    plan = plan.model_copy(update={"runs": (*plan.runs, *_repeated_runs(plan, settings.trainings))})
    return plan.model_copy(update={"rivals": tuple(_rival_runs(plan, settings))})
