"""The plan for Bassiouni et al., 2022: four classes from one long strip per record, by a CNN with three heads."""

from collections.abc import Iterator, Sequence
from typing import Annotated, get_args

from pydantic import Field, PositiveFloat, PositiveInt

from ecgrepro.specs import (
    HEALTHY,
    DatasetSpec,
    Fit,
    HeadKind,
    Network,
    Optimiser,
    Plan,
    Protocol,
    Run,
    Segments,
    Source,
    Split,
    Training,
)
from ecgrepro.studies.audits import audits_of, data_curve, outside_sources
from ecgrepro.studies.settings import Choices, Distinct, Folds, Shares, StudySettings

CLASSES = ("N", "SV", "ST", "MI")
# Each entry is (database, diagnosis, class, number of records). The paper's other 54 normal records are from nsr2db,
# which holds no signal.
COHORT = (
    ("nsrdb", None, "N", 18),
    ("svdb", None, "SV", 74),
    ("stdb", None, "ST", 28),
    ("ltstdb", None, "ST", 46),
    ("ptbdb", "infarction", "MI", 74),
)
# With PTB's controls in place of those 54, two classes share a recording device. That task is harder than the paper's.
PTB_CONTROLS = ("ptbdb", "healthy", "N", 54)
WITH_CONTROLS = "with_controls"
PUBLISHED_CHOICE: tuple[Optimiser, int] = ("rmsprop", 8)
LOWEST_RATE = 128
SPARE_SECONDS = 300  # extra signal to download, so that a strip can avoid calibration pulses and dropouts


class Settings(StudySettings):
    """The settings of the whole_record study."""

    samples: Annotated[int, Field(ge=512)] = 65_536
    """Length of a strip under `paper`, at each record's own rate."""
    patient_seconds: Annotated[int, Field(ge=4)] = 30
    """Length of a strip under `patient`, at 128 Hz. PTB's shortest records last 32 s."""
    folds: Folds = 5
    """Folds of records under `paper`. The paper's one split tests a fifth."""
    patient_folds: Folds = 5
    """Folds of subjects under `patient`."""
    ptb_controls: bool = True
    """Also train with PTB's healthy controls in the normal class, with the optimiser and batch that the paper chose."""
    optimisers: Choices[Optimiser] = list(get_args(Optimiser))
    """Optimisers to choose among on validation."""
    batch_sizes: Choices[PositiveInt] = [8, 16, 32, 35]
    """Batch sizes to choose among on validation."""
    epochs: PositiveInt = 100
    """Passes over the training strips."""
    learning_rate: PositiveFloat = 0.001
    """For Adam and RMSprop. SGD takes ten times this, as MATLAB's defaults do; the paper gives no rate."""
    data_shares: Shares = [0.25, 0.5]
    """Shares of the training samples for the curve of score against data."""
    heads: Distinct[HeadKind] = ["random_forest", "xgboost"]


def _strips(cohort: Sequence[tuple[str, str | None, str, int]], rate: int | None, length: int, seed: int) -> Segments:
    """Return a dataset with one filtered strip of `length` samples from each record of a cohort."""
    sources = tuple(
        Source(
            database=database,
            diagnosis=diagnosis,
            label=label,
            records=records,
            seconds=length / LOWEST_RATE + SPARE_SECONDS,
            # Padding a short record would reveal its class, so only records that are long enough are chosen.
            min_samples=0 if rate else length,
            min_seconds=length / rate if rate else 0,
            seed=seed,
        )
        for database, diagnosis, label, records in cohort
    )
    return Segments(sources=sources, classes=CLASSES, rate=rate, length=length, prepare="filter_chain", per_signal=1)


def _training(settings: Settings, optimiser: Optimiser, batch_size: int) -> Training:
    return Training(
        epochs=settings.epochs,
        batch_size=batch_size,
        optimiser=optimiser,
        learning_rate=settings.learning_rate * (10 if optimiser == "sgdm" else 1),
        l2=1e-4,
        class_weights=1,  # this changes nothing for the paper's classes, which are equal in size
    )


def _runs(settings: Settings, experiment: str, suffix: str, candidates: Sequence[Training], seed: int) -> Iterator[Run]:
    """Yield an experiment's folds under both protocols, on the datasets whose names end in `suffix`.

    Each record gives one strip, so folds of windows are folds of records.
    """
    tests: dict[Protocol, tuple[str, Split]] = {
        "paper": ("native", Split(method="window_folds", folds=settings.folds, validation=57 / 234, seed=seed)),
        "patient": (
            "matched",
            Split(method="subject_folds", folds=settings.patient_folds, validation=57 / 234, seed=seed),
        ),
    }
    for protocol, (dataset, split) in tests.items():
        for index in range(split.folds):
            fit = Fit(
                dataset=dataset + suffix,
                protocol=protocol,
                split=split.model_copy(update={"index": index}),
                network=Network(builder="ecgrepro.models.networks.whole_record:cnn"),
                candidates=tuple(candidates),
                features=("features",),
                threads=settings.threads,
                seed=seed,
            )
            exports = settings.export and index == 0 and experiment != WITH_CONTROLS
            yield Run(experiment=experiment, fit=fit, heads=settings.make_heads("features", seed), export=exports)


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: the search over optimisers and batch sizes, and optionally a cohort with PTB's controls."""
    search = [
        _training(settings, optimiser, size) for optimiser in settings.optimisers for size in settings.batch_sizes
    ]
    runs = list(_runs(settings, "cnn", "", search, seed))
    cohorts: dict[str, Sequence[tuple[str, str | None, str, int]]] = {"": COHORT}
    if settings.ptb_controls:
        suffix = f"_{WITH_CONTROLS}"
        cohorts[suffix] = (*COHORT, PTB_CONTROLS)
        runs += _runs(settings, WITH_CONTROLS, suffix, [_training(settings, *PUBLISHED_CHOICE)], seed)
    datasets: dict[str, DatasetSpec] = {}
    for suffix, cohort in cohorts.items():
        datasets[f"native{suffix}"] = _strips(cohort, None, settings.samples, seed)
        datasets[f"matched{suffix}"] = _strips(cohort, LOWEST_RATE, LOWEST_RATE * settings.patient_seconds, seed)
    audits = {}
    if settings.audits:
        # The external test uses only Fantasia and PTB's controls, since PTB-XL's records are too short.
        external_sources = outside_sources(SPARE_SECONDS, seed)[:2]
        datasets["outside"] = datasets["matched"].model_copy(
            update={"sources": external_sources, "classes": (HEALTHY,)}
        )
        audits = audits_of("cnn", "by_window", "by_database", "shuffled", "shortcut", "outside")
        audits |= data_curve("cnn", "patient", None, settings.data_shares)
    return Plan(
        datasets=datasets,
        runs=tuple(runs),
        contested=tuple(dict.fromkeys(run.experiment for run in runs)),
        audits=audits,
        excerpts={"native": ("typical", "raw")},
    )
