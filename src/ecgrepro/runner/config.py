"""The workflow's typed configuration. The chosen preset overrides the defaults, and top-level keys override both."""

import difflib
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args

import yaml
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
)

from ecgrepro import studies
from ecgrepro.core.errors import UserError
from ecgrepro.core.layout import PACKAGED, PUBLISHED_RUN, Layout
from ecgrepro.data.physionet import location
from ecgrepro.studies.settings import Choices, Section, StudySettings

Preset = Literal["demo", "laptop", "workstation", "paper"]


class Download(Section):
    """The settings under `download`, which control how records are fetched."""

    whole_files: bool = False
    """Fetch large records whole, and so verify them, even where only a leading part is used."""
    parallel: Annotated[int, Field(ge=1, le=16)] = 4
    """Files that one job fetches at a time."""
    timeout: PositiveFloat = 30
    """Seconds of silence after which a transfer is tried again."""
    retries: NonNegativeInt = 5
    """Tries in a row that may fail without progress."""


class Benchmark(Section):
    """The settings under `benchmark`, which control how exported models are timed."""

    runs: Annotated[int, Field(ge=10)] = 2000
    """Timed predictions for each runtime."""
    watts: PositiveFloat = 5
    """Nominal power of one busy core. Estimated energy is this times latency."""


class Config(Section):
    """The settings that apply to all studies. `full_model` adds a block for each study."""

    preset: Preset = "laptop"
    """The scale. `demo` always uses the simulated cohort, and ignores `mirror`."""
    name: str | None = None
    """Keeps a run [apart](own-model.md#named-runs), in `results/<name>/` and `reports/<name>/`."""
    mirror: Annotated[str, Field(min_length=1)] = "physionet"
    """`physionet`, `s3`, an http(s) URL or a folder, laid out as `<database>/1.0.0/`."""
    studies: Choices[str] = Field(default_factory=studies.default_names)
    """The studies in `reports/all`. Your own are added by default; `rhythm` and `sturdy_heart_failure` are not."""
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """Decides cohorts, splits, initial weights and batch order."""
    gpu: bool = False
    """Ask SLURM for a GPU for each training job. A local run uses the GPUs that it finds either way, one a job."""
    reuse_gb: NonNegativeFloat = 5
    """Disk for finished trainings, heads, exports and audits, kept for reuse. 0 keeps and reuses none."""
    download: Download = Download()
    benchmark: Benchmark = Benchmark()

    @field_validator("mirror")
    @classmethod
    def _mirror_has_a_supported_scheme(cls, mirror: str) -> str:
        if "://" in mirror and not location.hosts(mirror) and not mirror.startswith("file:"):
            raise ValueError("use `physionet`, `s3`, an http(s) URL or a folder")
        return mirror

    @field_validator("studies")
    @classmethod
    def _studies_exist(cls, names: list[str]) -> list[str]:
        for name in names:
            if name not in studies.names():
                raise ValueError(f"there is no study `{name}`. {_suggest(name, studies.names())}".removesuffix("."))
        return names

    @field_validator("name")
    @classmethod
    def _name_is_free(cls, name: str | None, info: ValidationInfo) -> str | None:
        if name is None or name == info.data.get("preset"):
            return name
        if not re.fullmatch(r"\w[\w.-]{0,59}", name, re.ASCII):
            raise ValueError(f"{name!r} cannot name a folder. Use letters, digits, _, - and dots")
        reserved = (
            *get_args(Preset),
            *studies.names(),
            "all",
            "reuse",
            PUBLISHED_RUN,
            f"{PUBLISHED_RUN}.dvc",
            "readme.md",
        )
        if name.lower() in reserved:
            raise ValueError(f"{name} already names a preset, a study or a folder of ours. Choose another")
        return name

    @property
    def layout(self) -> Layout:
        return Layout(self.preset, self.name)

    def settings(self, study: str) -> StudySettings:
        """Return a study's settings, with any defaults that depend on the mirror filled in."""
        return getattr(self, study).with_mirror(None if self.preset == "demo" else self.mirror)


@cache
def full_model() -> type[Config]:
    """Return a subclass of `Config` that has a block of settings for every study."""
    if taken := [
        name for name in studies.names() if hasattr(Config, name) or name in (*Config.model_fields, "presets")
    ]:
        raise UserError(f"{studies.folder(taken[0])} has the name of a setting. Rename that folder.")
    classes = {name: studies.plan_module(name).Settings for name in studies.names()}
    blocks: dict[str, Any] = {name: (settings, settings()) for name, settings in classes.items()}
    return create_model("Config", __base__=Config, **blocks)


def _suggest(word: str, known: list[str]) -> str:
    """Return a hint that names the closest known word, or lists all of them if none is close."""
    close = difflib.get_close_matches(word, known, 1)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from: {', '.join(known)}."


def _merge(base: Mapping[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` overridden by `update`, merging nested blocks key by key."""
    merged = dict(base)
    for key, value in update.items():
        both_blocks = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if both_blocks else value
    return merged


def _describe_problems(error: ValidationError, prefix: str) -> Iterator[str]:
    """Yield a line for the user on each of pydantic's errors. `prefix` goes before each setting's name."""
    for problem in error.errors():
        path, kind = [str(part) for part in problem["loc"]], problem["type"]
        key = prefix + ".".join(path)
        if kind == "extra_forbidden":
            section: Any = full_model()
            for part in path[:-1]:
                section = section.model_fields[part].annotation
            yield f"`{key}` is not a setting. {_suggest(path[-1], list(section.model_fields))}"
        elif kind == "value_error":
            yield f"`{key}`: {problem['ctx']['error']!s}"
        elif kind == "model_type":
            yield f"`{key}` is {problem['input']!r}, but should be a block of settings, such as `{{name: value}}`."
        else:
            yield f"`{key}` is {problem['input']!r}. {problem['msg']}."


def _validate(values: Mapping[str, Any], prefix: str = "") -> Config:
    try:
        return full_model().model_validate(values)
    except ValidationError as error:
        lines = "".join(f"\n  {line}" for line in _describe_problems(error, prefix))
        raise UserError(f"Mend config.yaml or --config (see docs/configuration.md):{lines}") from None


def _packaged_presets() -> dict[str, Any]:
    """Return the presets that ship with the package.

    A folder made by `ecgrepro init` holds only what its user changes, so that an upgrade has nothing to merge.
    """
    return yaml.safe_load((PACKAGED / "config.yaml").read_bytes()).get("presets") or {}


def resolve(raw: Mapping[str, Any]) -> Config:
    """Return the validated configuration for Snakemake's raw `config`, or raise a `UserError` that lists its faults.

    Every preset's block is checked, and not only the one in use.
    """
    top = {key: value for key, value in raw.items() if key != "presets"}
    presets = raw.get("presets") or {}
    if not isinstance(presets, Mapping):
        raise UserError("`presets` in config.yaml should hold one block for each preset.")
    for name, block in presets.items():
        if name not in get_args(Preset):
            raise UserError(
                f"`presets.{name}` in config.yaml is not a preset. {_suggest(str(name), list(get_args(Preset)))}"
            )
        if not isinstance(block or {}, Mapping) or "preset" in (block or {}):
            raise UserError(f"`presets.{name}` in config.yaml should be a block of settings, without `preset`.")
        _validate(block or {}, f"presets.{name}.")
    preset = _validate({"preset": top.get("preset", "laptop")}).preset
    block = _merge(_packaged_presets().get(preset) or {}, presets.get(preset) or {})
    return _validate(_merge(block, top))
