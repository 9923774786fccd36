"""The plan for a user's own labelled recordings, with any network and a patient-wise split."""

import re
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, Field, PositiveFloat, PositiveInt, field_validator, model_validator

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.sheet import read_sheet
from ecgrepro.data.spellings import class_names
from ecgrepro.specs import Custom, DatasetSpec, Fit, Images, Network, Plan, Run, Segments, Split, Training
from ecgrepro.studies.audits import audits_of
from ecgrepro.studies.own_data.splitting import VALIDATION, splits_of
from ecgrepro.studies.settings import Distinct, Folds, StudySettings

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
ONE_LEAD_NETWORKS = ("gabor", "scalogram")
OWN_NETWORK = "network"  # the name of the experiment that trains the user's own network
OWN_NETWORK_INPUT = (250, 2500, "zscore")


class Settings(StudySettings):
    """The settings of the own_data study."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    sheet: Path | None = None
    """A CSV or .xlsx file with the columns file, subject and label. The study runs only if this is set."""
    folder: Path | None = None
    """Where the recordings are; `null` is the sheet's own folder."""
    network: str = "heart_failure"
    """Your Keras network as `module:function`, or heart_failure, arrhythmia, cnn, gabor, whole_record or scalogram."""
    leads: Distinct[str] = []
    """The leads that the network reads together, by name or number. With none, it reads any one lead."""
    rate: int | None = Field(None, ge=50, le=10_000)
    """The rate in Hz to which recordings are resampled; `null` is that of the network's paper, or 250 for your own."""
    window_seconds: float | None = Field(None, ge=0.5, le=600)
    """The length of a window; `null` is that of the network's paper, or 10 s for your own."""
    labels: dict[str, str] = {}
    """The class of each label or rhythm note to use, as `{AFIB: AF, N: sinus}`. With none, each label is a class."""
    positive: str | None = None
    """The class that the report is about. Of two classes, the default is the one whose name does not mean normal."""
    specificity: float | None = Field(None, ge=50, lt=100)
    """Fix the network's threshold for the `positive` class at this specificity, in percent, on validation subjects."""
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

    @field_validator("network")
    @classmethod
    def _is_a_network(cls, name: str) -> str:
        if name not in NETWORKS and not re.fullmatch(r"\w+(\.\w+)*(?<!\.py):\w+", name):
            raise ValueError(f'name one of {", ".join(NETWORKS)}, or your own as "mine:net" for net() in mine.py')
        return name

    @field_validator("positive", mode="before")
    @classmethod
    def _is_text(cls, name: Any) -> Any:
        if isinstance(name, bool):
            raise ValueError("put the class's name in quotes")
        return name

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.specificity and self.positive is None:
            raise ValueError("`specificity` needs `positive`, the class to detect")
        if len(self.leads) > 1 and self.network in ONE_LEAD_NETWORKS:
            raise ValueError(f"the network {self.network} reads one lead. Name one, or another network")
        return self


def _positive_class(settings: Settings, classes: list[str]) -> str | None:
    """Return the positive class as the sheet spells it."""
    if settings.positive is None:
        return None
    if (name := class_names(classes, [settings.positive])[settings.positive]) not in classes:
        raise UserError(f"`own_data.positive` is {settings.positive}. Name one of the classes: {', '.join(classes)}.")
    return name


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: a run for each split and, with `export`, a final model that trains on all the recordings.

    The plan is empty if no sheet is set.
    """
    if settings.sheet is None:
        return Plan(datasets={}, runs=())
    sheet = read_sheet(settings.sheet, settings.folder or settings.sheet.parent, settings.labels)
    rows, splits = splits_of(settings.sheet, sheet.rows, settings.patient_folds, seed)
    if settings.network in NETWORKS:
        builder, usual_rate, usual_length, prepare = NETWORKS[settings.network]
        experiment, builder = settings.network, f"ecgrepro.models.networks.{builder}"
    else:
        experiment, builder = OWN_NETWORK, settings.network
        usual_rate, usual_length, prepare = OWN_NETWORK_INPUT
    rate = settings.rate or usual_rate
    length = round(rate * (settings.window_seconds or usual_length / usual_rate))
    positive = _positive_class(settings, sheet.classes)
    segments = Segments.model_validate(
        {
            "sources": (),
            "classes": sheet.classes,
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
            options={
                "rows": rows,
                "segments": segments.model_dump(),
                "leads": settings.leads,
                "labels": settings.labels,
            },
        )
    }
    dataset, layer, options = "windows", "features", {}
    if settings.network == "scalogram":
        datasets["images"] = Images(of="windows", transform="amor", size=113)
        dataset, layer, options = "images", "pool7", {"width": settings.width}
    training = Training(
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate,
        class_weights=1,
        specificity=(positive, settings.specificity) if positive and settings.specificity else None,
    )
    fit = Fit(
        dataset=dataset,
        protocol="patient",
        # A threshold needs subjects on whom the network has not trained.
        split=Split(method="everyone", validation=VALIDATION if settings.specificity else 0, seed=seed),
        network=Network(builder=builder, options=options),
        candidates=(training,),
        threads=settings.threads,
        seed=seed,
    )
    runs = [
        Run(
            experiment=experiment,
            fit=fit.model_copy(update={"split": split, "features": (layer,) if settings.heads else ()}),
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
        audits=audits_of(experiment, "by_window", "shortcut", windows="windows") if settings.audits else {},
        repeated=(experiment,),
        contested=(experiment,),
        notices=(ignored,) if sheet.ignored else (),
    )
