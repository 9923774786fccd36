"""Our own study: Botros et al.'s network, with healthy people from three databases and disguised recorders."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from ecgrepro.specs import HEALTHY, Audit, Custom, Fit, Network, Plan, Run, Segments, Source, Split, Training
from ecgrepro.studies.audits import OUTSIDE_CLASSES, ptb_xl
from ecgrepro.studies.settings import Folds, Minutes, StudySettings, seconds

# The plain network has the same people, leads and number of steps, and shows what the disguises add.
DATASET_OF = {"sturdy": "disguised", "plain": "windows"}


class Settings(StudySettings):
    minutes: Minutes = 30
    """Use only the start of each record."""
    windows: PositiveInt = 150
    """Windows drawn at random from each lead."""
    copies: NonNegativeInt = 5
    """Disguised copies of each window."""
    patient_folds: Folds = 5
    """Folds of subjects."""
    epochs: PositiveInt = 8
    """Passes over the training windows and their copies."""
    batch_size: PositiveInt = 64
    """Windows a step."""
    learning_rate: PositiveFloat = 0.001
    """For Adam."""
    export: bool = True


def plan(settings: Settings, seed: int) -> Plan:
    span = seconds(settings.minutes)
    windows = Segments(
        sources=(
            Source(database="nsrdb", label="healthy", leads="both", seconds=span),
            Source(database="fantasia", label="healthy", seconds=span),
            Source(database="ptbdb", label="healthy", diagnosis="healthy", leads="both", records=52, seed=seed),
            Source(database="chfdb", label="heart_failure", leads="both", seconds=span),
        ),
        classes=("healthy", "heart_failure"),
        rate=250,
        length=500,
        prepare="zscore",
        per_signal=settings.windows,
        pick="random",
        test_on_all_leads=False,
        seed=seed,
    )
    ill_elsewhere = Source(
        database="ptbdb", diagnosis="cardiomyopathy", label="cardiomyopathy", records=15, optional=True, seed=seed
    )
    datasets: dict[str, Segments | Custom] = {
        "windows": windows,
        "disguised": Custom(
            maker="ecgrepro.datasets.disguised:add_disguises",
            of="windows",
            options={"copies": settings.copies, "seed": seed},
        ),
    }
    training = Training(
        epochs=settings.epochs, batch_size=settings.batch_size, learning_rate=settings.learning_rate, class_weights=1
    )
    as_many_steps = training.model_copy(update={"epochs": settings.epochs * (settings.copies + 1)})
    runs = tuple(
        Run(
            experiment=experiment,
            fit=Fit(
                dataset=dataset,
                protocol="patient",
                split=Split(method="subject_folds", folds=settings.patient_folds, index=index, seed=seed),
                network=Network(builder="ecgrepro.models.networks.heart_failure:cnn"),
                candidates=(training if experiment == "sturdy" else as_many_steps,),
                features=("features",),
                threads=settings.threads,
                seed=seed,
            ),
            heads=settings.make_heads("features", seed),
            export=settings.export and (experiment, index) == ("sturdy", 0),
        )
        for experiment, dataset in DATASET_OF.items()
        for index in range(settings.patient_folds)
    )
    audits = {}
    if settings.audits:
        elsewhere = (ill_elsewhere, ptb_xl("healthy", HEALTHY, seed))
        datasets["outside"] = windows.model_copy(update={"sources": elsewhere, "classes": OUTSIDE_CLASSES})
        audits = {f"by_database_{name}": Audit(kind="by_database", experiment=name) for name in DATASET_OF}
        audits["outside"] = Audit(kind="outside", experiment="sturdy", dataset="outside")
    return Plan(datasets=datasets, runs=runs, audits=audits)
