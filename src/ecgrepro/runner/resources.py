"""The memory and time that a job requests from a cluster. Both double with each attempt."""

from collections.abc import Callable
from typing import Any

TRAINING_MB = {"scalogram": 6000, "whole_record": 4000}
TRAINING_MINUTES = {"heart_failure": 15, "beats": 15, "rhythm": 45, "sturdy_heart_failure": 30, "gabor": 180}


def memory(megabytes: int, per_input_mb: float = 0, most_input_mb: float = float("inf")) -> Callable[..., int]:
    """Return a resource function for a job's memory, in megabytes.

    It asks for `megabytes`, plus `per_input_mb` for each megabyte of input up to `most_input_mb`.
    """

    def for_job(wildcards: Any, input: Any, attempt: int) -> int:
        more = per_input_mb * min(input.size_mb, most_input_mb) if per_input_mb else 0
        return int(megabytes + more) * 2 ** (attempt - 1)

    return for_job


def minutes(first_try: int) -> Callable[..., int]:
    """Return a resource function for a job's time limit, which is `first_try` minutes on the first attempt."""
    return lambda wildcards, attempt: first_try * 2 ** (attempt - 1)


def training_memory(wildcards: Any, input: Any, attempt: int) -> int:
    return memory(TRAINING_MB.get(wildcards.study, 2500), per_input_mb=3)(wildcards, input, attempt)


def training_minutes(wildcards: Any, attempt: int) -> int:
    return minutes(TRAINING_MINUTES.get(wildcards.study, 360))(wildcards, attempt)
