"""The settings that every study has, and the types with which a study declares more.

Each default is the full-scale value, and the report lists every setting that differs from its default.
"""

import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, field_validator

from ecgrepro.specs import BASELINE, Head, HeadKind, Split

Item = TypeVar("Item")


def _no_repeats(items: list[Item]) -> list[Item]:
    if len(set(items)) < len(items):
        raise ValueError("list each value once")
    return items


Distinct = Annotated[list[Item], AfterValidator(_no_repeats)]
Choices = Annotated[list[Item], Field(min_length=1), AfterValidator(_no_repeats)]
Folds = Annotated[int, Field(ge=2, le=20)]
Shares = Distinct[Annotated[float, Field(gt=0, lt=1)]]
Minutes = Annotated[float, Field(ge=0.5)]


class Section(BaseModel):
    """A block of settings in `config.yaml`. It refuses unknown keys, and a field's docstring is its description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _read_null(cls, value: Any) -> Any:
        """Read "null" and "None" as None, since Snakemake passes nested `--config` values as text."""
        return None if value in ("null", "None") else value


class Svm(Section):
    """The grid of hyperparameters that is searched for an SVM head."""

    c: Choices[PositiveFloat] = [0.1, 1, 10, 100]
    """Penalties to search."""
    gamma: Choices[PositiveFloat] = [0.1, 1, 10]
    """Kernel widths to search, in units of 1 / number of features."""


class StudySettings(Section):
    """The settings that every study has, and the base class of a study's own `Settings`.

    A study's `plan.py` defines `class Settings(StudySettings)`, with a typed field for each further setting. Make each
    default the full-scale value, and describe the setting in a string on the line under it. The workflow validates the
    study's block of `config.yaml` against that class, and passes the result to `plan(settings, seed)`.

    The workflow applies `trainings` and `rivals` itself. The other settings take effect only where `plan` uses them.
    Pass `threads` to each `Fit`, pass `export` and the result of `make_heads` to each `Run`, and declare audits only if
    `audits` is true. The `svm` block holds the lists `c` and `gamma`, which an SVM head searches.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.

    Examples:
        >>> from ecgrepro.studies.settings import StudySettings
        >>> settings = StudySettings(heads=["svm"], svm={"c": [1, 10]}, threads=2)
        >>> settings.svm.c
        [1.0, 10.0]
    """

    trainings: Annotated[int, Field(ge=1, le=100)] = 1
    """Trainings behind each headline, at least. Splits are trained again from other seeds until there are so many."""
    rivals: dict[str, str] = {}
    """[Models of your own](own-model.md) to run on the same splits, as `name: "module:function"`."""
    heads: Distinct[HeadKind] = []
    """Classifiers to fit on the network's features."""
    svm: Svm = Svm()
    head_windows: Annotated[int, Field(ge=100)] | None = None
    """A head learns from at most this many windows, and is tuned on as many."""
    export: bool = False
    """Export the first fold of each protocol to int8, score it and benchmark it."""
    audits: bool | Literal["quick"] = True
    """Run the audits that the study declares. `quick` runs only those that train no network again."""
    threads: PositiveInt = 1
    """Threads for each training job. Results repeat bit for bit only at the same count."""

    @field_validator("rivals", mode="before")
    @classmethod
    def _rivals_name_functions(cls, rivals: Any) -> Any:
        if not isinstance(rivals or {}, dict):
            raise ValueError('give each a name and a function, as {trees: "mine:trees"}')
        for name, builder in (rivals or {}).items():
            if not re.fullmatch(r"\w{1,40}", str(name), re.ASCII) or name == BASELINE:
                raise ValueError(f"{name!r} cannot name a rival. Use letters, digits and _, and not {BASELINE}")
            if not re.fullmatch(r"\w+(\.\w+)*(?<!\.py):\w+", str(builder)):
                raise ValueError(f'{builder!r} should be module:function, as "mine:trees" for trees() in mine.py')
        return {str(name): builder for name, builder in (rivals or {}).items()}

    def with_mirror(self, mirror: str | None) -> Self:
        """Return these settings, adapted to where the data comes from.

        Override this method in a study whose defaults depend on the mirror. By default it changes nothing.

        Args:
            mirror: The `mirror` setting, or `None` for simulated data.

        Returns:
            The settings to pass to `plan`.
        """
        return self

    def make_heads(self, layer: str, seed: int, resplit: Split | None = None) -> dict[str, Head]:
        """Return the classifiers that the `heads` setting asks for, for `Run.heads`.

        An SVM searches the grid in the `svm` setting. Every head is limited to `head_windows` windows.

        Args:
            layer: The name of the layer whose outputs the heads read, which must be in `Fit.features`. With `"input"`,
                they read the windows or images themselves.
            seed: The seed for each head.
            resplit: A separate split for the heads. By default they use the network's split.

        Returns:
            One `Head` of each kind in `heads`, keyed by kind. The dictionary is empty if `heads` is.

        Examples:
            >>> from ecgrepro.studies.settings import StudySettings
            >>> heads = StudySettings(heads=["svm", "random_forest"]).make_heads("features", seed=0)
            >>> list(heads)
            ['svm', 'random_forest']
            >>> heads["svm"].layer
            'features'
        """
        grid = {"c": tuple(self.svm.c), "gamma": tuple(self.svm.gamma)}
        return {
            kind: Head(
                kind=kind,
                layer=layer,
                grid=grid if kind == "svm" else {},
                max_windows=self.head_windows,
                resplit=resplit,
                seed=seed,
            )
            for kind in self.heads
        }


def seconds(minutes: float | None) -> float | None:
    """Return a number of minutes in seconds, or None for None."""
    return None if minutes is None else 60 * minutes
