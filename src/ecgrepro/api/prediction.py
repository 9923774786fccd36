"""`ecgrepro.predict`, for notebooks and scripts."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.recordings import settle
from ecgrepro.data.recordings.base import Hints, Recording, require_millivolts
from ecgrepro.inference.classify import Prediction
from ecgrepro.inference.findings import Findings, examine
from ecgrepro.inference.model import DEFAULT, Model
from ecgrepro.inference.opening import in_range, open_for

ARRAY = "The array"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a model made of a recording. Research software, not a medical device."""

    beats: pd.DataFrame
    """As `ecgrepro predict` prints: `time_s`, `label` and `p_<class>`; a window model has `start_s` and `end_s`."""
    episodes: pd.DataFrame
    """`start_s`, `end_s` and `rhythm`."""
    heart_rate: float | None
    """The mean over the readable time, in beats a minute."""
    notes: list[str]
    """What was inferred from the file, or left out of it."""
    track_record: list[str]
    """The model's measured scores on recordings of this length, and its limits."""
    _findings: Findings = field(compare=False)

    @property
    def status(self) -> str:
        """urgent, abnormal, unreadable or ok, as in a folder's summary."""
        return self._findings.status

    @property
    def findings(self) -> list[str]:
        """The sentences that `ecgrepro predict` opens with."""
        return self._findings.rhythm_summary()

    def write_html(self, path: PathLike, title: str = "ECG") -> None:
        """The page of `ecgrepro predict --html`."""
        from ecgrepro.inference.recording_page import write_page

        write_page(Path(path), title, self._findings)

    def __repr__(self) -> str:
        tally = ", ".join(f"{count:,} {label}" for label, count in self._findings.counts.most_common())
        return "\n".join([*self._findings.rhythm_summary(), f"{self._findings.seconds:,.1f} s: {tally}.", *self.notes])


def _from_array(source: ArrayLike, hints: Hints) -> Recording:
    try:
        samples: np.ndarray = np.ma.filled(np.ma.array(source, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise UserError(f"{ARRAY} does not hold numbers ({error}). Give samples, or the path of a file.") from error
    samples = samples.ravel() if samples.ndim == 2 and 1 in samples.shape else samples
    if samples.ndim != 1 or hints.lead is not None:
        raise UserError(f"{ARRAY} has shape {samples.shape}. Give one lead, as a vector, and no `lead`.")
    return settle(ARRAY, Recording(0, len(samples), None, lambda start, end: samples[start:end]), hints)


def _table(rows: list[Prediction], model: Model) -> pd.DataFrame:
    times = {"time_s": 0} if model.by_beat else {"start_s": 0, "end_s": 1}
    unknown = np.full(len(model.classes), np.nan)
    chances = np.reshape(
        [unknown if row.probabilities is None else row.probabilities for row in rows], (-1, len(unknown))
    )
    return pd.DataFrame(
        {name: np.array([row[at] for row in rows], float) for name, at in times.items()}
        | {"label": [row.label for row in rows]}
        | {f"p_{name}": chances[:, at].astype(float) for at, name in enumerate(model.classes)}
    )


def predict(
    source: PathLike | ArrayLike,
    fs: float | None = None,
    *,
    lead: str | int | None = None,
    units: str | None = None,
    decimal: str | None = None,
    model: PathLike = DEFAULT,
    start: float = 0,
    end: float | None = None,
) -> Result:
    """Classify one lead: a file in any form that `ecgrepro predict` reads, or samples with NaN for missing ones.

    `fs` is samples a second; an array needs it. `lead` is a name, or a number from 1. `units` is V, mV, uV, or steps
    per millivolt such as "200/mV". `model` is a shipped model's name, or an export's folder. `start` and `end` are
    in seconds. Bad input raises `UserError`, whose message names the remedy by its flag: `--fs` is `fs` here.
    """
    found, hints = Model.find(os.fspath(model)), Hints(fs, None if lead is None else str(lead), units, decimal)
    if isinstance(source, str | os.PathLike):
        name, recording = str(source), open_for(found, Path(source), hints)
    else:
        name, recording = ARRAY, _from_array(source, hints)
    if found.needs_millivolts:
        require_millivolts(name, recording)
    rows: list[Prediction] = []
    recording, first = in_range(name, recording, start, end)
    findings = examine(found, recording, rows.extend, first)
    episodes = pd.DataFrame(findings.episodes, columns=["start_s", "end_s", "rhythm"])
    return Result(
        _table(rows, found),
        episodes.astype({"start_s": float, "end_s": float, "rhythm": "str"}),
        findings.heart_rate,
        list(recording.notes),
        found.track_record(findings.seconds),
        findings,
    )
