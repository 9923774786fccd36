"""Functions that declare the audits, and the external datasets, that several studies share."""

from collections.abc import Sequence
from typing import Literal

from ecgrepro.specs import HEALTHY, Audit, Custom, Protocol, Source

CARDIOMYOPATHY = "cardiomyopathy"
OUTSIDE_CLASSES = (HEALTHY, CARDIOMYOPATHY)
PTB_XL_RECORDS = 300
# This is below both mains frequencies, and well inside the bandwidth of a device that samples at 128 Hz.
SHARED_BAND_HZ = 45


def outside_sources(seconds: float, seed: int) -> tuple[Source, ...]:
    """Return the sources for an external test: healthy subjects, and PTB's cardiomyopathy patients.

    Each subject gives one record, of at most `seconds`. The heart_failure, arrhythmia and scalogram studies do not
    train their main networks on these databases.
    """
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
    """Return an optional source of PTB-XL records that have `diagnosis`, with `label` as their class."""
    return Source(database="ptb-xl", diagnosis=diagnosis, label=label, records=PTB_XL_RECORDS, optional=True, seed=seed)


def narrowed(windows: str) -> Custom:
    """Return a copy of the dataset named `windows` with everything above `SHARED_BAND_HZ` removed.

    `bandwidth_audits` expects the plan to name this copy "narrowed".
    """
    return Custom(maker="ecgrepro.data.datasets.band_limited:narrow", of=windows, options={"hertz": SHARED_BAND_HZ})


def bandwidth_audits(experiment: str) -> dict[str, Audit]:
    """Return two audits on windows in which every class has the same bandwidth.

    One tests the networks as they were trained, and the other trains them again on those windows.
    """
    return {
        "narrowed": Audit(kind="outside", experiment=experiment, dataset="narrowed"),
        "narrowed_retrained": Audit(kind="retrained", experiment=experiment, dataset="narrowed"),
    }


def data_curve(experiment: str, protocol: Protocol, folds: int | None, shares: Sequence[float]) -> dict[str, Audit]:
    """Return the audit that trains again on `shares` of the training samples, or no audit if `shares` is empty."""
    audit = Audit(kind="less_data", experiment=experiment, protocol=protocol, folds=folds, shares=tuple(sorted(shares)))
    return {"less_data": audit} if shares else {}


def audits_of(
    experiment: str,
    *kinds: Literal["by_window", "by_database", "shuffled", "shortcut", "outside"],
    windows: str | None = None,
) -> dict[str, Audit]:
    """Declare the usual audits of an experiment, for `Plan.audits`.

    The audits examine the experiment's runs under the `"patient"` protocol. `"by_window"` and `"by_database"` train
    again for the first fold only, and the others cover every fold. Include `"shortcut"`, since the report builds its
    standard audit tables only for a plan that has it.

    Args:
        experiment: The `Run.experiment` to audit.
        *kinds: Any of `"by_window"`, `"by_database"`, `"shuffled"`, `"shortcut"` and `"outside"`, which `Audit.kind`
            explains. For `"outside"`, the plan must have a dataset named `"outside"` to test on.
        windows: If the network reads images, the name of the dataset of windows from which they were drawn. The
            `"shortcut"` audit measures its acquisition features on those windows.

    Returns:
        One `Audit` of each kind, keyed by kind.

    Examples:
        >>> from ecgrepro.studies.audits import audits_of
        >>> audits = audits_of("cnn", "shortcut", "shuffled", "outside")
        >>> list(audits)
        ['shortcut', 'shuffled', 'outside']
        >>> audits["outside"].dataset
        'outside'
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
