"""The plan for our own study of the default model's beat classifier, trained on MIT-BIH's DS1 and tested on DS2."""

from pydantic import PositiveFloat, PositiveInt

from ecgrepro.data.catalogue import DS1, DS2
from ecgrepro.specs import Audit, Custom, Fit, Network, Plan, Run, Source, Split, Training
from ecgrepro.studies.audits import ptb_xl
from ecgrepro.studies.settings import Folds, StudySettings

DETECTED = "ecgrepro.models.rhythm.beat_datasets:detected_in_context"
HEALTHY_SECONDS = 300


class Settings(StudySettings):
    """The settings of the beats study."""

    seeds: PositiveInt = 3
    """Networks trained on all of DS1 and scored on DS2."""
    validation_folds: Folds = 4
    """Folds of DS1's patients, for figures that never touch DS2."""
    epochs: PositiveInt = 6
    """Passes over both leads of DS1, and their altered copies."""
    batch_size: PositiveInt = 256
    """Beats a step."""
    learning_rate: PositiveFloat = 0.003
    """For Adam; it falls by a quarter every 600 steps."""
    export: bool = True


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: one run from DS1 to DS2 for each seed, and patient-wise folds within DS1 for validation."""
    training = Training(
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate,
        decay=(0.75, 600),
        l2=2e-3,
        class_weights=0.2,
    )
    train_records, test_records = tuple(DS1.split()), tuple(DS2.split())

    def run(experiment: str, split: Split) -> Run:
        fit = Fit(
            dataset="reference",
            protocol="patient",
            split=split,
            network=Network(builder="ecgrepro.models.rhythm.networks:beats"),
            candidates=(training,),
            features=("features",) * bool(settings.heads),
            threads=settings.threads,
            seed=seed,
        )
        return Run(
            experiment=experiment,
            fit=fit,
            heads=settings.make_heads("features", seed),
            export=settings.export and experiment == "ds2",
        )

    folds = settings.validation_folds
    runs = [
        *(
            run(
                "ds2",
                Split(
                    method="fixed_records",
                    train_records=train_records,
                    test_records=test_records,
                    index=index,
                    seed=seed,
                ),
            )
            for index in range(settings.seeds)
        ),
        *(
            run(
                "within_ds1",
                Split(method="subject_folds", train_records=train_records, folds=folds, index=index, seed=seed),
            )
            for index in range(folds)
        ),
    ]
    healthy = tuple(
        Source(
            database=database,
            diagnosis=diagnosis,
            records=records,
            label="N",
            seconds=HEALTHY_SECONDS,
            optional=True,
            seed=seed,
        )
        for database, diagnosis, records in (("nsrdb", None, None), ("fantasia", None, None), ("ptbdb", "healthy", 52))
    )
    healthy += (ptb_xl("healthy", "N", seed),)
    audits = {
        name: Audit(kind="outside", experiment="ds2", dataset=name, int8=settings.export)
        for name in ("detected", "healthy")
    }
    return Plan(
        datasets={
            # Training also uses the second lead, as a stand-in for other recording devices.
            "reference": Custom(
                maker="ecgrepro.models.rhythm.beat_datasets:reference_in_context",
                sources=(Source(database="mitdb", leads="both"), Source(database="nstdb", leads="both", optional=True)),
                options={"varied": list(train_records), "seed": seed},
            ),
            "detected": Custom(maker=DETECTED, sources=(Source(database="mitdb"),)),
            "healthy": Custom(maker=DETECTED, sources=healthy),
        },
        runs=tuple(runs),
        audits=audits if settings.audits else {},
        keeps_probabilities=False,
    )
