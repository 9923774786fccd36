"""Declarations that studies share for their audits."""

from collections.abc import Sequence
from typing import Literal

from ecgrepro.specs import HEALTHY, Audit, Custom, Protocol, Source

CARDIOMYOPATHY = "cardiomyopathy"
OUTSIDE_CLASSES = (HEALTHY, CARDIOMYOPATHY)
PTB_XL_RECORDS = 300
# Below both mains frequencies, and well inside what a recorder at 128 Hz passes.
SHARED_BAND_HZ = 45


def outside_sources(seconds: float, seed: int) -> tuple[Source, ...]:
    """People from recorders that heart_failure, arrhythmia and scalogram never use, one record each."""
    groups = (
        ("fantasia", None, HEALTHY, None),
        ("ptbdb", HEALTHY, HEALTHY, 52),
        ("ptbdb", CARDIOMYOPATHY, CARDIOMYOPATHY, 15),
        ("ptb-xl", HEALTHY, HEALTHY, PTB_XL_RECORDS),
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


def ptb_xl(diagnosis: str, label: str, seed: int) -> Source:
    return Source(database="ptb-xl", diagnosis=diagnosis, label=label, records=PTB_XL_RECORDS, optional=True, seed=seed)


def narrowed(windows: str) -> Custom:
    """For `bandwidth_audits`, which want it under the name "narrowed"."""
    return Custom(maker="ecgrepro.data.datasets.band_limited:narrow", of=windows, options={"hertz": SHARED_BAND_HZ})


def bandwidth_audits(experiment: str) -> dict[str, Audit]:
    """With every class alike in bandwidth: the networks as they were trained, and trained again."""
    return {
        "narrowed": Audit(kind="outside", experiment=experiment, dataset="narrowed"),
        "narrowed_retrained": Audit(kind="retrained", experiment=experiment, dataset="narrowed"),
    }


def data_curve(experiment: str, protocol: Protocol, folds: int | None, shares: Sequence[float]) -> dict[str, Audit]:
    audit = Audit(kind="less_data", experiment=experiment, protocol=protocol, folds=folds, shares=tuple(sorted(shares)))
    return {"less_data": audit} if shares else {}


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
