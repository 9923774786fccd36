"""Every kind of recording that the default model learns from and is scored on."""

from ecgrepro.specs import Source

# A diagnosis in the catalogue: its label for `datasets.annotated`, and how many records to take at most.
CLINICAL = {
    "sinus": ("normal", 500),
    "ectopic": ("other", 50),
    "fibrillation": ("fibrillation", 100),
    "paced": ("paced", 30),
}
HAND_HELD = {"normal": 1600, "fibrillation": 758, "other": 800, "noisy": 279}


def sources(seed: int) -> tuple[Source, ...]:
    return (
        Source(database="mitdb", leads="both", seed=seed),
        *(Source(database=name, leads="both", optional=True, seed=seed) for name in ("svdb", "vfdb", "cudb")),
        *(
            Source(database="challenge-2017", diagnosis=name, label=name, records=count, optional=True, seed=seed)
            for name, count in HAND_HELD.items()
        ),
        *(
            Source(
                database="ptb-xl", diagnosis=name, label=label, records=count, leads="both", optional=True, seed=seed
            )
            for name, (label, count) in CLINICAL.items()
        ),
        Source(database="nstdb", leads="both"),
    )
