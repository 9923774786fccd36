"""The plan for our own study of the default model, whose four networks share one patient-wise split."""

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from ecgrepro.specs import Audit, Custom, Fit, Network, Plan, Run, Split, Training
from ecgrepro.studies.rhythm.cohort import HALVES, sources
from ecgrepro.studies.settings import Distinct, StudySettings

Fold = Annotated[int, Field(ge=0, le=4)]
DECAYS = 12
MAKERS = "ecgrepro.models.rhythm.datasets"


class Settings(StudySettings):
    """The settings of the rhythm study."""

    trainings: Annotated[int, Field(ge=1, le=100)] = 1
    """Has no effect here: the four networks are trained once, and scored as one model. Change `seed` for another."""
    test_fold: Fold = 2
    """The fifth of the people that is tested on."""
    left_out_folds: Distinct[Fold] = []
    """Fifths that are not used at all. To try a change, test on another fold and leave out the usual one."""
    new_recorders: bool = True
    """Also train on each half of the databases and score on the other, which shows what a new recorder costs."""
    takes: PositiveFloat = 1
    """How many altered copies are made of each training recording, as a multiple of the usual number."""
    epochs: PositiveInt = 16
    """For each network."""
    epoch_size: PositiveInt = 250_000
    """Training samples an epoch, of which each network takes a multiple of its own."""
    batch_size: PositiveInt = 128
    """Samples a step, and four times as many for the two networks that read beats."""
    learning_rate: PositiveFloat = 0.003
    """For Adam; it falls by a quarter twelve times."""
    export: Literal[True] = True
    """Always on here: each later stage runs the int8 files of the earlier ones."""


def _model_plan(settings: Settings, seed: int, half: str = "") -> Plan:
    """Return the plan for one set of four networks, and for the audit that scores them together.

    If `half` is a key of `HALVES`, the networks are trained without those databases, and are tested on them alone.
    """
    left_out_databases = HALVES.get(half, ())
    suffix = f"_without_{half}" if half else ""
    epoch_scale = 0.35 if half else 1

    def run(name: str, dataset: str, batch_multiple: int, epoch_multiple: float = 1, **training: Any) -> Run:
        epoch_size = round(epoch_scale * epoch_multiple * settings.epoch_size)
        batch_size = batch_multiple * settings.batch_size
        decay = (0.75, max(1, settings.epochs * epoch_size // batch_size // DECAYS))
        schedule = {"epochs": settings.epochs, "epoch_size": epoch_size, "decay": decay}
        heads = {} if half else settings.make_heads("features", seed)
        fit = Fit(
            dataset=dataset + suffix,
            protocol="patient",
            split=Split(method="given_folds", index=settings.test_fold, seed=seed),
            network=Network(builder=f"ecgrepro.models.rhythm.networks:{name}"),
            candidates=(Training(batch_size=batch_size, learning_rate=settings.learning_rate, **schedule, **training),),
            features=("features",) if heads else (),
            threads=settings.threads,
            seed=seed,
        )
        return Run(experiment=name + suffix, fit=fit, heads=heads, export=settings.export)

    detector = run("detector", "candidates", 1, 0.6, l2=2e-5)
    state = run("state", "seconds", 1, 1.3, l2=3e-5)
    atrial = run("atrial", "atrial", 4, 1.5, l2=2e-4, class_weights=0.5)
    beats = run("beats", "classes", 4, 1.5, l2=6e-4, class_weights=0.27)
    split_options = {
        "test_fold": settings.test_fold,
        "left_out": settings.left_out_folds,
        "without": list(left_out_databases),
    }

    def from_sources(maker: str, augmented_copies: float, **fields: Any) -> Custom:
        """Return the spec of a dataset that `maker` builds from the recordings, with augmented copies."""
        options = split_options | {"seed": seed, "takes": augmented_copies * settings.takes * (0.6 if half else 1)}
        return Custom(maker=f"{MAKERS}:{maker}", sources=sources(seed), options=options, **fields)

    def relabelled(column: str, *classes: str) -> Custom:
        """Return the spec of the described beats, with the labels taken from `column`."""
        options = {"column": column, "classes": list(classes)}
        return Custom(maker=f"{MAKERS}:by_column", of=f"described{suffix}", options=options)

    datasets = {
        "candidates": from_sources("candidates", 2),
        "seconds": from_sources("seconds", 2.5),
        "described": from_sources("beats", 1.2, networks=(detector.name, state.name)),
        "classes": relabelled("label", *"NSVFQ"),
        "atrial": relabelled("atrial", "other", "atrial_fibrillation"),
    }
    audit = Audit(
        kind="in_use",
        experiment=beats.experiment,
        dataset=f"described{suffix}",
        networks=(detector.name, state.name, atrial.name),
    )
    return Plan(
        datasets={name + suffix: spec for name, spec in datasets.items()},
        runs=(detector, state, atrial, beats),
        audits={f"in_use{suffix}": audit} if settings.audits else {},
    )


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan for the default model and, for the external test, for a model without each half of the data."""
    halves = list(HALVES) if settings.new_recorders and settings.audits else []
    models = [_model_plan(settings, seed, half) for half in ("", *halves)]
    return Plan(
        datasets={name: spec for model in models for name, spec in model.datasets.items()},
        runs=tuple(run for model in models for run in model.runs),
        audits={name: audit for model in models for name, audit in model.audits.items()},
        repeated=(),
        keeps_probabilities=False,
    )
