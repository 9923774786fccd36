"""The plan for Jahmunah et al., 2021: four classes from two seconds of ECG, by a CNN and a GaborCNN."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from ecgrepro.specs import HEALTHY, Audit, Fit, Network, Plan, Protocol, Run, Segments, Source, Split, Training
from ecgrepro.studies.audits import audits_of, bandwidth_audits, data_curve, narrowed, ptb_xl
from ecgrepro.studies.settings import Folds, Shares, StudySettings

CLASSES = ("N", "MI", "CAD", "CHF")
NETWORKS = ("gabor_cnn", "cnn")


class Settings(StudySettings):
    """The settings of the gabor study."""

    seconds: Annotated[float, Field(ge=10)] = 4000
    """Use only the start of each record. The paper's counts imply 4,000 s."""
    ptb_records: Annotated[int, Field(ge=3)] | None = None
    """PTB records a class, from as many subjects as can be; `null` takes all."""
    folds: Folds = 10
    """Folds of windows under `paper`."""
    patient_folds: Folds = 5
    """Folds of subjects under `patient`."""
    epochs: PositiveInt = 60
    """Passes over the training windows."""
    batch_size: PositiveInt = 50
    """Windows a step."""
    learning_rate: PositiveFloat = 0.001
    """For Adam."""
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """After the 32-unit layer. The paper gives no rate."""
    data_shares: Shares = [0.125, 0.25, 0.5]
    """Shares of the training samples for the curve of score against data."""


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: both networks on the paper's folds of windows and on patient-wise folds."""
    max_seconds, max_records = settings.seconds, settings.ptb_records
    sources = (
        Source(database="ptbdb", label="N", diagnosis="healthy", seconds=max_seconds, records=max_records, seed=seed),
        Source(database="fantasia", label="N", seconds=max_seconds),
        Source(
            database="ptbdb", label="MI", diagnosis="infarction", seconds=max_seconds, records=max_records, seed=seed
        ),
        Source(database="incartdb", label="CAD", diagnosis="coronary", seconds=max_seconds),
        Source(database="chfdb", label="CHF", seconds=max_seconds),
    )
    training = Training(
        epochs=settings.epochs, batch_size=settings.batch_size, learning_rate=settings.learning_rate, class_weights=1
    )
    splits: dict[Protocol, Split] = {
        "paper": Split(method="window_folds", folds=settings.folds, validation=0.2, seed=seed),
        "patient": Split(method="subject_folds", folds=settings.patient_folds, validation=0.2, seed=seed),
    }
    runs = tuple(
        Run(
            experiment=network,
            fit=Fit(
                dataset="windows",
                protocol=protocol,
                split=split.model_copy(update={"index": index}),
                network=Network(
                    builder=f"ecgrepro.models.networks.gabor:{network}", options={"dropout": settings.dropout}
                ),
                candidates=(training,),
                features=("features",),
                threads=settings.threads,
                seed=seed,
            ),
            heads=settings.make_heads("features", seed),
            export=settings.export and index == 0,
        )
        for protocol, split in splits.items()
        for index in range(split.folds)
        for network in NETWORKS
    )
    windows = Segments(sources=sources, classes=CLASSES, rate=1000, length=2000, prepare="zscore")
    plan = Plan(datasets={"windows": windows}, runs=runs, contested=("gabor_cnn",), excerpts={"windows": ("typical",)})
    if not settings.audits:
        return plan
    external_sources = (ptb_xl("healthy", HEALTHY, seed), ptb_xl("infarction", "MI", seed))
    outside = windows.model_copy(update={"sources": external_sources, "classes": (HEALTHY, "MI")})
    audits = audits_of("gabor_cnn", "by_database", "shuffled", "shortcut", "outside") | bandwidth_audits("gabor_cnn")
    audits |= {"outside_cnn": Audit(kind="outside", experiment="cnn", dataset="outside")}
    audits |= data_curve("gabor_cnn", "paper", 3, settings.data_shares)
    datasets = {"windows": windows, "outside": outside, "narrowed": narrowed("windows")}
    return plan.model_copy(update={"datasets": datasets, "audits": audits})
