"""Replications of five ECG deep-learning papers, and tools to test and use ECG classifiers.

This is research software, not a medical device. From Python you can score any model's predictions with `score`, look
for leakage in a split with `check_split`, classify a recording with `predict`, or train a model of your own on a
paper's splits with `load`. The `ecgrepro` command runs the replications themselves.

Example:
    >>> import ecgrepro
    >>> result = ecgrepro.predict("my-ecg.csv")
    >>> result.findings
    >>> result.beats.head()

docs/api.md is the full reference.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecgrepro.api.comparing import RunComparison, compare
    from ecgrepro.api.loading import Split, Study, load
    from ecgrepro.api.prediction import Result, predict
    from ecgrepro.api.scoring import ScoreReport, score
    from ecgrepro.api.split_check import SplitCheck, check_split
    from ecgrepro.core.errors import UserError
    from ecgrepro.runner.job import job
    from ecgrepro.runner.user_folder import WORKFLOW

    __version__: str

__all__ = [
    "WORKFLOW",
    "Result",
    "RunComparison",
    "ScoreReport",
    "Split",
    "SplitCheck",
    "Study",
    "UserError",
    "check_split",
    "compare",
    "job",
    "load",
    "predict",
    "score",
]

_LIGHT_MODULES = {"predict": "api.prediction", "Result": "api.prediction", "UserError": "core.errors"}
_LIGHT_MODULES |= dict.fromkeys(("score", "ScoreReport"), "api.scoring")
_MODULES = _LIGHT_MODULES | {"WORKFLOW": "runner.user_folder", "job": "runner.job"}
_MODULES |= dict.fromkeys(("check_split", "SplitCheck"), "api.split_check")
_MODULES |= dict.fromkeys(("compare", "RunComparison"), "api.comparing")
_MODULES |= dict.fromkeys(("load", "Study", "Split"), "api.loading")


def __getattr__(name: str) -> Any:
    """Import a public name on its first use, so that no workflow job or small device pays for the others."""
    if name == "__version__":
        return import_module("ecgrepro.core.machine").own_version()
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    """List the public names for tab completion and `help`, leaving out those that a light install cannot import."""
    return ["__version__", *(_MODULES if find_spec("snakemake") else _LIGHT_MODULES)]
