"""Ozaltin and Yeniay, 2023: three classes from wavelet images, by a 34-layer CNN and a CNN-SVM."""

from itertools import product
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, FilePath, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from ecgrepro.specs import (
    DatasetSpec,
    Fit,
    Head,
    HeadKind,
    Images,
    Network,
    Optimiser,
    Plan,
    Protocol,
    Run,
    Segments,
    Source,
    Split,
    Training,
    Wavelet,
)
from ecgrepro.studies.audits import OUTSIDE_CLASSES, audits_of, outside_sources
from ecgrepro.studies.settings import Choices, Distinct, Folds, StudySettings

Architecture = Literal["cnn", "alexnet", "squeezenet"]
DATABASE_OF = {"ARR": "mitdb", "CHF": "chfdb", "NSR": "nsrdb"}
WAVELETS: tuple[Wavelet, ...] = get_args(Wavelet)
LENGTHS = (360, 500, 1000)
RATE = 128
# The paper's best setting. It is fixed here, never picked by our own test scores.
BEST = "amor500"
STFT = "stft500"
SPREAD = "spread500"
SPREAD_SECONDS = 1800  # all of a mitdb record
# Training images on one core at full width and size, as docs/cluster.md has it. A reduced network's rate says nothing.
FULL_SCALE_RATE = 11
HEAD_LAYERS = ("pool7", "fc8")
SPARE_SECONDS = 120  # to get past calibration pulses


class Settings(StudySettings):
    records: Annotated[int, Field(ge=3)] = 15
    """Records a class; both leads of each are used."""
    windows: Annotated[int, Field(ge=2)] = 10
    """Consecutive windows from each lead."""
    image_size: Annotated[int, Field(ge=67, le=227)] = 227
    """Pixels a side."""
    spread: bool = True
    """Also train on windows drawn from each record's first 30 minutes, not only from its start."""
    stft_window: Annotated[int, Field(ge=8, le=250)] = 64
    """Samples in the STFT's Kaiser window."""
    width: Annotated[float, Field(gt=0, le=1)] = 1
    """Scales the filters and units of the paper's CNN."""
    baseline_width: Annotated[float, Field(gt=0, le=1)] = 1
    """The same for AlexNet and SqueezeNet."""
    wavelets: Choices[Wavelet] = list(WAVELETS)
    """Wavelets in the grid."""
    lengths: Choices[int] = list(LENGTHS)
    """Window lengths in the grid, from 360, 500 and 1000."""
    networks: Choices[Architecture] = list(get_args(Architecture))
    """Networks in the grid."""
    repeats: PositiveInt = 5
    """Random 80:20 splits, for CWT and for STFT."""
    repeats_70_30: NonNegativeInt = 5
    """Random 70:30 splits, for CWT and for STFT."""
    cwt_folds: Distinct[Folds] = [5, 10]
    """Cross-validations over CWT images."""
    stft_folds: Distinct[Folds] = [5, 10]
    """Cross-validations over STFT images."""
    patient_folds: Folds = 5
    """Folds of subjects under `patient`."""
    epochs: PositiveInt = 30
    """Passes over the training images. The paper gives none; this is MATLAB's default."""
    baseline_epochs: PositiveInt = 30
    """The same for AlexNet and SqueezeNet, which learn more slowly without pretrained weights."""
    batch_size: PositiveInt = 32
    """Images a step. The paper gives none."""
    optimiser: Optimiser = "sgdm"
    """`sgdm` has momentum 0.95."""
    learning_rate: PositiveFloat = 0.0001
    """Constant throughout."""
    alexnet_weights: FilePath | None = None
    """Pretrained weights; without them AlexNet trains from scratch."""
    squeezenet_weights: FilePath | None = None
    """Pretrained weights; without them SqueezeNet trains from scratch."""
    heads: Distinct[HeadKind] = ["svm"]

    @model_validator(mode="after")
    def _lengths_are_the_papers(self) -> Self:
        if not set(self.lengths) <= set(LENGTHS):
            raise ValueError(f"`lengths` takes values from {list(LENGTHS)}")
        return self


def _datasets(settings: Settings, seed: int) -> dict[str, DatasetSpec]:
    """All ten image sets, whatever part of the grid is trained."""
    needed = settings.windows * max(LENGTHS) / RATE + SPARE_SECONDS
    sources = tuple(
        Source(database=database, label=label, leads="both", records=settings.records, seconds=needed, seed=seed)
        for label, database in DATABASE_OF.items()
    )
    datasets: dict[str, DatasetSpec] = {}
    for length in LENGTHS:
        datasets[f"windows{length}"] = Segments(
            sources=sources,
            classes=tuple(DATABASE_OF),
            rate=RATE,
            length=length,
            prepare="minmax",
            per_signal=settings.windows,
        )
        for wavelet in WAVELETS:
            datasets[f"{wavelet}{length}"] = Images(of=f"windows{length}", transform=wavelet, size=settings.image_size)
    datasets[STFT] = Images(
        of="windows500", transform="stft", size=settings.image_size, stft_window=settings.stft_window
    )
    if settings.spread:
        longer = tuple(source.model_copy(update={"seconds": SPREAD_SECONDS}) for source in sources)
        anywhere = {"sources": longer, "pick": "random", "seed": seed}
        datasets["spread_windows"] = datasets["windows500"].model_copy(update=anywhere)
        datasets[SPREAD] = datasets[BEST].model_copy(update={"of": "spread_windows"})
    return datasets


def _heads(settings: Settings, protocol: Protocol, index: int, seed: int) -> dict[str, Head]:
    # As published, the head splits all images 30/70 afresh, so it is tested mostly on the CNN's training images.
    resplit = Split(method="random_windows", test=0.7, index=index, seed=seed + 1) if protocol == "paper" else None
    heads = {
        f"{kind}_{layer}": head
        for layer in HEAD_LAYERS
        for kind, head in settings.make_heads(layer, seed, resplit).items()
    }
    if "svm" in settings.heads:
        heads["svm_pixels"] = Head(kind="svm", layer="input", grid={"c": (10,), "gamma": (1,)}, seed=seed)
    return heads


def plan(settings: Settings, seed: int) -> Plan:
    training = Training(
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        optimiser=settings.optimiser,
        learning_rate=settings.learning_rate,
        momentum=0.95,
        l2=1e-4,
    )
    baseline_training = training.model_copy(update={"epochs": settings.baseline_epochs})
    weights = {"alexnet": settings.alexnet_weights, "squeezenet": settings.squeezenet_weights}
    # Keyed by name, so that a run which two tables share is trained once.
    runs: dict[str, Run] = {}

    def add(images: str, network: str, scheme: str, split: Split) -> None:
        protocol: Protocol = "patient" if split.method == "subject_folds" else "paper"
        hybrid = (images, network) == (BEST, "cnn") and scheme in ("80_20", "subjects")
        fit = Fit(
            dataset=images,
            protocol=protocol,
            split=split,
            network=Network(
                builder=f"ecgrepro.models.networks.scalogram:{network}",
                options={"width": settings.width}
                if network == "cnn"
                else {"width": settings.baseline_width, "pretrained": bool(weights[network])},
                weights=str(weights[network]) if weights.get(network) else None,
            ),
            candidates=(training if network == "cnn" else baseline_training,),
            features=HEAD_LAYERS if hybrid else (),
            threads=settings.threads,
            seed=seed,
        )
        run = Run(
            experiment=f"{images}_{network}_{scheme}",
            fit=fit,
            heads=_heads(settings, protocol, split.index, seed) if hybrid else {},
            export=settings.export and hybrid and split.index == 0,
        )
        runs[run.name] = run

    for images, fold_counts in ((BEST, settings.cwt_folds), (STFT, settings.stft_folds)):
        for scheme, test, repeats in (("80_20", 0.2, settings.repeats), ("70_30", 0.3, settings.repeats_70_30)):
            for index in range(repeats):
                add(images, "cnn", scheme, Split(method="random_windows", test=test, index=index, seed=seed))
        for folds in fold_counts:
            for index in range(folds):
                add(images, "cnn", f"{folds}fold", Split(method="window_folds", folds=folds, index=index, seed=seed))
    for wavelet, length, network in product(settings.wavelets, settings.lengths, settings.networks):
        add(f"{wavelet}{length}", network, "80_20", Split(method="random_windows", test=0.2, seed=seed))
    for images in (BEST, SPREAD) if settings.spread else (BEST,):
        add(images, "cnn", "80_20", Split(method="random_windows", test=0.2, seed=seed))
        for index in range(folds := settings.patient_folds):
            add(images, "cnn", "subjects", Split(method="subject_folds", folds=folds, index=index, seed=seed))
    datasets, audits = _datasets(settings, seed), {}
    if settings.audits:
        outside = {"sources": outside_sources(SPARE_SECONDS, seed), "classes": OUTSIDE_CLASSES}
        datasets["outside_windows"] = datasets["windows500"].model_copy(update=outside)
        datasets["outside"] = datasets[BEST].model_copy(update={"of": "outside_windows"})
        audits = audits_of(f"{BEST}_cnn_subjects", "shuffled", "shortcut", "outside", windows="windows500")
    headlines = (f"{BEST}_cnn_80_20", f"{BEST}_cnn_subjects")
    return Plan(datasets=datasets, runs=tuple(runs.values()), audits=audits, repeated=headlines)
