"""Selects the recordings on which the default model is trained and scored."""

from ecgrepro.models.rhythm import bedside_labels
from ecgrepro.specs import Source

# For each database and diagnosis in the catalogue, this gives the label that `models.rhythm.annotated` reads, and the
# largest number of records to take.
LABELLED = {
    "challenge-2017": {
        "normal": ("normal", 1600),
        "fibrillation": ("fibrillation", 758),
        "other": ("other", 800),
        "noisy": ("noisy", 279),
    },
    "ptb-xl": {
        "sinus": ("normal", 1500),
        "ectopic": ("other", 200),
        "fibrillation": ("fibrillation", 300),
        "flutter": ("flutter", 30),
        "paced": ("paced", 60),
    },
    bedside_labels.BEDSIDE: {
        "false alarm": (bedside_labels.FALSE_ALARM, 200),
        "asystole": (bedside_labels.TRUE_ASYSTOLE, 22),
        "fibrillation": (bedside_labels.TRUE_FIBRILLATION, 6),
        "tachycardia": (bedside_labels.TRUE_TACHYCARDIA, 45),
        "extreme rate": (bedside_labels.EXTREME_RATE, 100),
    },
}
ALARM_AT_SECONDS = 300
# The external test trains on one half of the databases and scores on the other. Each half has a database of every
# kind: labelled beats, ventricular rhythms, and strips with atrial fibrillation.
HALVES = {"a": ("mitdb", "vfdb", "challenge-2017"), "b": ("svdb", "cudb", "ptb-xl", bedside_labels.BEDSIDE)}


def sources(seed: int) -> tuple[Source, ...]:
    """Return the sources: annotated long recordings, strips with one label each, and nstdb's noise records."""
    labelled = (
        Source(
            database=database,
            diagnosis=diagnosis,
            label=label,
            records=count,
            leads="both",
            seconds=ALARM_AT_SECONDS if database == bedside_labels.BEDSIDE else None,
            optional=True,
            seed=seed,
        )
        for database, diagnoses in LABELLED.items()
        for diagnosis, (label, count) in diagnoses.items()
    )
    return (
        Source(database="mitdb", leads="both", seed=seed),
        *(Source(database=name, leads="both", optional=True, seed=seed) for name in ("svdb", "vfdb", "cudb")),
        *labelled,
        Source(database="nstdb", leads="both"),
    )
