"""Declarations that studies share for their audits."""

from typing import Literal

from ecgrepro.specs import HEALTHY, Audit, Source

CARDIOMYOPATHY = "cardiomyopathy"
OUTSIDE_CLASSES = (HEALTHY, CARDIOMYOPATHY)


def outside_sources(seconds: float, seed: int) -> tuple[Source, ...]:
    """People from recorders that heart_failure, arrhythmia and scalogram never use, one record each."""
    groups = (
        ("fantasia", None, HEALTHY, None),
        ("ptbdb", HEALTHY, HEALTHY, 52),
        ("ptbdb", CARDIOMYOPATHY, CARDIOMYOPATHY, 15),
    )
    return tuple(
        Source(
            database=database,
            diagnosis=diagnosis,
            label=label,
            records=records,
            seconds=seconds,
            optional=True,
            seed=seed,
        )
        for database, diagnosis, label, records in groups
    )


def audits_of(
    experiment: str,
    *kinds: Literal["by_window", "by_database", "shuffled", "shortcut", "outside"],
    windows: str | None = None,
) -> dict[str, Audit]:
    """The outside control reads the study's dataset named "outside". Other splits are tried on the first fold.

    `windows` names the set behind the network's images, for the shortcut baseline.
    """
    return {
        kind: Audit(
            kind=kind,
            experiment=experiment,
            dataset={"outside": "outside", "shortcut": windows}.get(kind),
            folds=1 if kind in ("by_window", "by_database") else None,
        )
        for kind in kinds
    }
