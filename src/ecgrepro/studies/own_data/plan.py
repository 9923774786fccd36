"""The plan for a user's own labelled recordings, with any of the papers' networks and a patient-wise split."""

from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from ecgrepro.data.recordings.sheet import read_sheet
from ecgrepro.specs import Custom, DatasetSpec, Fit, Images, Network, Plan, Run, Segments, Split, Training
from ecgrepro.studies.audits import audits_of
from ecgrepro.studies.own_data.splitting import splits_of
from ecgrepro.studies.settings import Folds, StudySettings

FINAL = "final"
# Each network has the (builder, sampling rate, window length, preprocessing) that it has in its own study.
NETWORKS = {
    "heart_failure": ("heart_failure:cnn", 250, 500, "zscore"),
    "arrhythmia": ("arrhythmia:residual", 360, 360, "median"),
    "cnn": ("gabor:cnn", 1000, 2000, "zscore"),
    "gabor": ("gabor:gabor_cnn", 1000, 2000, "zscore"),
    "whole_record": ("whole_record:cnn", 128, 3840, "filter_chain"),
    "scalogram": ("scalogram:cnn", 128, 500, "minmax"),
}


class Settings(StudySettings):
    """The settings of the own_data study."""

    sheet: Path | None = None
    """A CSV file with the columns file, subject and label. The study runs only if this is set."""
    folder: Path | None = None
    """Where the recordings are; `null` is the sheet's own folder."""
    network: Literal["heart_failure", "arrhythmia", "cnn", "gabor", "whole_record", "scalogram"] = "heart_failure"
    """It brings its study's rate, window length and scaling. `cnn` is the plain twin of `gabor`."""
    windows: PositiveInt = 450
    """Windows drawn at random from each recording."""
    patient_folds: Folds = 5
    """Folds of subjects, unless the sheet has a `split` or `site` column."""
    epochs: PositiveInt = 20
    """Passes over the training windows."""
    batch_size: PositiveInt = 32
    """Windows a step."""
    learning_rate: PositiveFloat = 0.001
    """For Adam."""
    width: float = Field(0.125, gt=0, le=1)
    """Scales the scalogram network, which reads images of 113 pixels."""
    export: bool = True


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: a run for each split and, with `export`, a final model that trains on all the recordings.

    The plan is empty if no sheet is set.
    """
    if settings.sheet is None:
        return Plan(datasets={}, runs=())
    sheet = read_sheet(settings.sheet, settings.folder or settings.sheet.parent)
    rows, splits = splits_of(settings.sheet, sheet.rows, settings.patient_folds, seed)
    builder, rate, length, prepare = NETWORKS[settings.network]
    classes = tuple(sorted({row["label"] for row in rows}))
    segments = Segments.model_validate(
        {
            "sources": (),
            "classes": classes,
            "rate": rate,
            "length": length,
            "prepare": prepare,
            "per_signal": settings.windows,
            "pick": "random",
            "seed": seed,
        }
    )
    files = tuple(dict.fromkeys(path for row in rows for path in row["paths"]))
    datasets: dict[str, DatasetSpec] = {
        "windows": Custom(
            maker="ecgrepro.data.datasets.user_recordings:read_own",
            files=files,
            options={"rows": rows, "segments": segments.model_dump()},
        )
    }
    dataset, layer, options = "windows", "features", {}
    if settings.network == "scalogram":
        datasets["images"] = Images(of="windows", transform="amor", size=113)
        dataset, layer, options = "images", "pool7", {"width": settings.width}
    training = Training(
        epochs=settings.epochs, batch_size=settings.batch_size, learning_rate=settings.learning_rate, class_weights=1
    )
    fit = Fit(
        dataset=dataset,
        protocol="patient",
        split=Split(method="everyone", seed=seed),
        network=Network(builder=f"ecgrepro.models.networks.{builder}", options=options),
        candidates=(training,),
        threads=settings.threads,
        seed=seed,
    )
    runs = [
        Run(
            experiment=settings.network,
            fit=fit.model_copy(update={"split": split, "features": (layer,)}),
            heads=settings.make_heads(layer, seed),
            export=settings.export and split.index == 0,
        )
        for split in splits
    ]
    if settings.export:
        runs.append(Run(experiment=FINAL, fit=fit, export=True))
    ignored = f"These columns of {settings.sheet.name} are ignored: {', '.join(sheet.ignored)}."
    return Plan(
        datasets=datasets,
        runs=tuple(runs),
        audits=audits_of(settings.network, "by_window", "shortcut", windows="windows") if settings.audits else {},
        repeated=(settings.network,),
        contested=(settings.network,),
        notices=(ignored,) if sheet.ignored else (),
    )
