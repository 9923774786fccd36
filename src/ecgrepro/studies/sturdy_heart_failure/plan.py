"""The plan for our own study of heart failure from two seconds of ECG.

To keep the recording device from revealing the class, every window is limited to the same bandwidth, and the healthy
controls come from five databases.
"""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from ecgrepro.specs import HEALTHY, Audit, Custom, Fit, Network, Plan, Run, Segments, Source, Split, Training
from ecgrepro.studies.audits import OUTSIDE_CLASSES, PTB_XL_RECORDS
from ecgrepro.studies.settings import Folds, Minutes, StudySettings, seconds

HAND_HELD_STRIPS = 1600


class Settings(StudySettings):
    """The settings of the sturdy_heart_failure study."""

    minutes: Minutes = 30
    """Use only the start of each record."""
    windows: PositiveInt = 400
    """Windows drawn at random from each lead."""
    copies: NonNegativeInt = 1
    """Copies of each healthy window as another lead might see it. Patients' get as many in all."""
    false_alarms: Annotated[float, Field(gt=0, lt=1)] = 0.02
    """The threshold lets this share of a database's healthy validation people be called heart failure."""
    patient_folds: Folds = 5
    """Folds of subjects."""
    epochs: PositiveInt = 4
    """Passes over the training windows and their copies."""
    batch_size: PositiveInt = 128
    """Windows a step."""
    learning_rate: PositiveFloat = 0.002
    """For Adam; it falls by a quarter every 300 steps."""
    export: bool = True


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: patient-wise folds, trained on the windows and on augmented copies that mimic other leads."""
    max_seconds = seconds(settings.minutes)
    windows = Segments(
        sources=(
            Source(database="nsrdb", label="healthy", leads="both", seconds=max_seconds),
            Source(database="fantasia", label="healthy", seconds=max_seconds),
            Source(database="ptbdb", label="healthy", diagnosis="healthy", leads="both", records=52, seed=seed),
            *(
                Source(
                    database=name, label=HEALTHY, diagnosis=group, records=count, leads="both", optional=True, seed=seed
                )
                for name, group, count in (
                    ("challenge-2017", "normal", HAND_HELD_STRIPS),
                    ("ptb-xl", HEALTHY, PTB_XL_RECORDS),
                )
            ),
            Source(database="chfdb", label="heart_failure", leads="both", seconds=max_seconds),
        ),
        classes=("healthy", "heart_failure"),
        rate=250,
        length=500,
        prepare="narrow_zscore",
        per_signal=settings.windows,
        pick="random",
        test_on_all_leads=False,
        seed=seed,
    )
    external_patients = Source(
        database="ptbdb", diagnosis="cardiomyopathy", label="cardiomyopathy", records=15, optional=True, seed=seed
    )
    options = {"copies": settings.copies, "seed": seed}
    datasets: dict[str, Segments | Custom] = {
        "windows": windows,
        "views": Custom(maker="ecgrepro.data.datasets.mixed_leads:add_views", of="windows", options=options),
    }
    training = Training(
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate,
        decay=(0.75, 300),
        l2=1e-3,
        class_weights=1,
        false_alarms=settings.false_alarms,
    )
    folds = Split(
        method="subject_folds", folds=settings.patient_folds, validation=0.3, validation_class=HEALTHY, seed=seed
    )
    runs = tuple(
        Run(
            experiment="sturdy",
            fit=Fit(
                dataset="views",
                protocol="patient",
                split=folds.model_copy(update={"index": index}),
                network=Network(builder="ecgrepro.models.networks.sturdy_heart_failure:pooled"),
                candidates=(training,),
                features=("features",) * bool(settings.heads),
                threads=settings.threads,
                seed=seed,
            ),
            heads=settings.make_heads("features", seed),
            export=settings.export and index == 0,
        )
        for index in range(settings.patient_folds)
    )
    audits = {}
    if settings.audits:
        datasets["outside"] = windows.model_copy(update={"sources": (external_patients,), "classes": OUTSIDE_CLASSES})
        audits = {"by_database_sturdy": Audit(kind="by_database", experiment="sturdy", folds=1)}
        audits["outside"] = Audit(kind="outside", experiment="sturdy", dataset="outside")
    return Plan(datasets=datasets, runs=runs, audits=audits, keeps_probabilities=False)
