"""What every study's plan gains: more trainings of its headlines, and rivals on the same splits."""

import math
from collections.abc import Iterator
from typing import Any

from ecgrepro.core.errors import UserError
from ecgrepro.specs import BASELINE, Fit, Network, Plan, Rival, Run
from ecgrepro.studies.settings import StudySettings


def _repeats(plan: Plan, trainings: int) -> Iterator[Run]:
    for run in plan.runs:
        if plan.repeated is None or run.experiment in plan.repeated:
            # Draws and folds of windows each test everyone, so each is a training. Folds of subjects make one together.
            is_pooled = run.fit.split.folds and not run.fit.split.divides_windows
            already = 1 if is_pooled else len(plan.runs_of(run.experiment, run.fit.protocol))
            yield from (run.again(repeat) for repeat in range(1, math.ceil(trainings / already)))


def _rival(plan: Plan, run: Run, name: str, builder: str) -> Run:
    """It reads windows even where the study's network reads images, so that one model can enter every study."""
    fit = Fit(
        dataset=plan.windows_behind(run.fit.dataset),
        protocol=run.fit.protocol,
        split=run.fit.split,
        network=Network(builder=builder),
        candidates=() if name == BASELINE else run.fit.candidates[:1],
        threads=run.fit.threads,
        seed=run.fit.seed,
    )
    outside = plan.audits.get("outside")
    meets_outsiders = outside and run in plan.audited(outside)
    rival = Rival(name=name, of=run.experiment, outside=plan.outside_windows if meets_outsiders else None)
    return Run(experiment=f"{name}-on-{run.experiment}", fit=fit, repeat=run.repeat, rival=rival)


def _rivals(plan: Plan, settings: StudySettings) -> Iterator[Run]:
    for run in plan.runs:
        if run.experiment in plan.contested:
            if not run.repeat:  # it has no seed
                yield _rival(plan, run, BASELINE, f"ecgrepro.models.nearest_neighbour:{plan.baseline}")
            yield from (_rival(plan, run, name, builder) for name, builder in settings.rivals.items())


def whole_plan(declaration: Any, settings: StudySettings, seed: int) -> Plan:
    plan: Plan = declaration.plan(settings, seed)
    if settings.rivals and plan.runs and not plan.contested:
        study = declaration.__name__.split(".")[-2]
        raise UserError(
            f"`{study}.rivals` is set, but that study's plan names no `contested` experiment. Move it to the block of "
            "a paper or of own_data."
        )
    plan = plan.model_copy(update={"runs": (*plan.runs, *_repeats(plan, settings.trainings))})
    return plan.model_copy(update={"rivals": tuple(_rivals(plan, settings))})
