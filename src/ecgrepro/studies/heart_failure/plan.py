"""The plan for Botros et al., 2022: heart failure from two seconds of ECG, by a CNN and a CNN-SVM."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from ecgrepro.specs import DatasetSpec, Fit, HeadKind, Network, Plan, Protocol, Run, Segments, Source, Split, Training
from ecgrepro.studies.audits import OUTSIDE_CLASSES, audits_of, bandwidth_audits, data_curve, narrowed, outside_sources
from ecgrepro.studies.settings import Choices, Distinct, Folds, Minutes, Section, Shares, StudySettings, seconds

DATABASE_OF = {"healthy": "nsrdb", "heart_failure": "chfdb"}
# The paper does not say how it upsamples nsrdb. The method decides how easily the recording device can be recognised.
OTHER_INTERPOLATIONS = ("linear", "fourier")


class Search(Section):
    """The settings of the search over batch size and number of epochs."""

    draws: NonNegativeInt = 3
    """Draws of subjects on whose validation part the batch size and epochs are searched; 0 for no search."""
    batch_sizes: Choices[PositiveInt] = [32, 64, 128, 256]
    """Batch sizes to search. The paper prints no grid."""
    epochs: Choices[PositiveInt] = [10, 20, 30, 40]
    """Epochs to search."""


class Settings(StudySettings):
    """The settings of the heart_failure study."""

    subjects: Annotated[int, Field(ge=3)] = 15
    """Subjects a class."""
    minutes: Minutes | None = None
    """Use only the start of each record."""
    windows: PositiveInt = 8000
    """Windows drawn at random from each subject."""
    draws: PositiveInt = 10
    """Random 9/3/3 draws of subjects under `paper`. With more than the paper's ten, the page shows how far a mean of
    ten can vary."""
    patient_folds: Folds = 5
    """Folds of subjects under `patient`."""
    epochs: PositiveInt = 30
    """Passes over the training windows."""
    batch_size: PositiveInt = 64
    """Windows a step."""
    learning_rate: PositiveFloat = 0.001
    """For Adam."""
    data_shares: Shares = [0.125, 0.25, 0.5]
    """Shares of the training samples for the curve of score against data."""
    search: Search = Search()
    exploratory_draws: NonNegativeInt = 10
    """Draws that are trained again with nsrdb upsampled linearly, and by Fourier interpolation."""
    heads: Distinct[HeadKind] = ["svm"]
    export: bool = True


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: the paper's random draws of subjects, patient-wise folds, the search and other upsamplings."""
    sources = tuple(
        Source(
            database=database,
            label=label,
            records=settings.subjects,
            seconds=seconds(settings.minutes),
            enough_seconds=2 * settings.windows,
            seed=seed,
        )
        for label, database in DATABASE_OF.items()
    )
    windows = Segments(
        sources=sources,
        classes=tuple(DATABASE_OF),
        rate=250,
        length=500,
        prepare="zscore",
        per_signal=settings.windows,
        pick="random",
        seed=seed,
    )
    # Class weights change nothing for the paper's equal classes, but a partial mirror can give unequal ones.
    training = Training(
        epochs=settings.epochs, batch_size=settings.batch_size, learning_rate=settings.learning_rate, class_weights=1
    )

    def run(protocol: Protocol, split: Split) -> Run:
        fit = Fit(
            dataset="windows",
            protocol=protocol,
            split=split,
            network=Network(builder="ecgrepro.models.networks.heart_failure:cnn"),
            candidates=(training,),
            features=("features",),
            threads=settings.threads,
            seed=seed,
        )
        heads = settings.make_heads("features", seed)
        return Run(experiment="cnn", fit=fit, heads=heads, export=settings.export and split.index == 0)

    draws = [
        run("paper", Split(method="random_subjects", index=index, test=3 / 15, validation=3 / 12, seed=seed))
        for index in range(settings.draws)
    ]
    folds = [
        run(
            "patient",
            Split(method="subject_folds", index=index, folds=settings.patient_folds, validation=3 / 12, seed=seed),
        )
        for index in range(settings.patient_folds)
    ]
    candidates = tuple(
        training.model_copy(update={"batch_size": size, "epochs": max(settings.search.epochs)})
        for size in settings.search.batch_sizes
    )
    search = [
        Run(experiment="search", fit=draw.fit.model_copy(update={"candidates": candidates, "features": ()}))
        for draw in draws[: settings.search.draws]
    ]
    exploratory = [
        Run(experiment=name, fit=draw.fit.model_copy(update={"dataset": name, "features": ()}))
        for name in OTHER_INTERPOLATIONS
        for draw in draws[: settings.exploratory_draws]
    ]
    datasets: dict[str, DatasetSpec] = {"windows": windows}
    datasets |= {run.experiment: windows.model_copy(update={"interpolation": run.experiment}) for run in exploratory}
    plan = Plan(
        datasets=datasets,
        runs=(*draws, *folds, *search, *exploratory),
        contested=("cnn",),
        repeated=("cnn",),
        keeps_probabilities=False,
        keeps_header_comments=True,
        excerpts={"windows": ("typical", "raw")},
    )
    if not settings.audits:
        return plan
    outside = windows.model_copy(update={"sources": outside_sources(300, seed), "classes": OUTSIDE_CLASSES})
    audits = audits_of("cnn", "by_window", "shuffled", "shortcut", "outside") | bandwidth_audits("cnn")
    audits |= data_curve("cnn", "paper", 5, settings.data_shares)
    datasets |= {"outside": outside, "narrowed": narrowed("windows")}
    return plan.model_copy(update={"datasets": datasets, "audits": audits})
