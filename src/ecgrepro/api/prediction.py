"""`ecgrepro.predict`, which classifies a recording from a notebook or script."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.recordings import apply_hints
from ecgrepro.data.recordings.base import Hints, Recording, require_millivolts
from ecgrepro.inference.classify import Prediction
from ecgrepro.inference.findings import Findings, examine
from ecgrepro.inference.model import DEFAULT, Model
from ecgrepro.inference.opening import open_for, select_range

# Error messages use this in place of a file name when the samples come from an array.
ARRAY_NAME = "The array"


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The beats, rhythm episodes and summary that `predict` found in a recording.

    This is research software, not a medical device. All times are in seconds from the start of the whole recording,
    even if only a part of it was classified.

    Examples:
        >>> import ecgrepro
        >>> result = ecgrepro.predict("my-ecg.csv")
        >>> list(result.episodes.columns)
        ['start_s', 'end_s', 'rhythm']
        >>> ventricular_beats = result.beats[result.beats["label"] == "V"]
        >>> result.write_html("my-ecg.html", title="My ECG")
    """

    beats: pd.DataFrame
    """The table that `ecgrepro predict` prints, with one row per beat.

    The columns are `time_s`, `label`, and a probability `p_<class>` for each class. An unreadable second has a row with
    the label `unreadable` and NaN probabilities. A model that classifies windows gives one row per second, with
    `start_s` and `end_s` in place of `time_s`.
    """
    episodes: pd.DataFrame
    """The rhythm episodes, in time order and without overlaps, with the columns `start_s`, `end_s` and `rhythm`.

    A rhythm is one of `ventricular`, `asystole`, `pause`, `atrial_fibrillation`, `bradycardia`, `tachycardia` and
    `noise`.
    """
    heart_rate: float | None
    """The mean heart rate in bpm, outside noise and ventricular episodes, or `None` if there are too few beats."""
    notes: list[str]
    """Notes on what was inferred from the file, such as its lead or sampling rate, and on what was left out."""
    track_record: list[str]
    """Sentences that give the model's measured scores on recordings of this length, and its limits."""
    _findings: Findings = field(compare=False)

    @property
    def status(self) -> str:
        """A one-word summary, as in the `status` column that `ecgrepro predict` writes for a folder.

        It is the first of these that applies:

        - `"urgent"`: there is a ventricular episode or asystole.
        - `"abnormal"`: there is any other episode except noise, or a readable recording has a mean heart rate under 40
          or over 150 bpm.
        - `"unreadable"`: less than half of the recording is readable, or fewer than two beats were found.
        - `"ok"`: none of the above. The recording may still have abnormal beats.
        """
        return self._findings.status

    @property
    def findings(self) -> list[str]:
        """The findings as sentences, the most serious first, as `ecgrepro predict` prints them."""
        return self._findings.rhythm_summary()

    def write_html(self, path: PathLike, title: str = "ECG") -> None:
        """Write a self-contained HTML report of the recording, as `ecgrepro predict --html` does.

        Args:
            path: The file to write.
            title: The heading of the page.

        Raises:
            UserError: If `path` is an existing, non-empty file that ecgrepro did not write, or that was changed since.
        """
        from ecgrepro.inference.recording_page import write_page

        write_page(Path(path), title, self._findings)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {label}" for label, count in self._findings.counts.most_common())
        return "\n".join([*self._findings.rhythm_summary(), f"{self._findings.seconds:,.1f} s: {counts}.", *self.notes])


def _from_array(source: ArrayLike, hints: Hints, leads: int) -> Recording:
    """Return a recording of this many leads, made from a copy of the samples. Masked values become missing samples."""
    try:
        samples: np.ndarray = np.ma.filled(np.ma.array(source, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise UserError(
            f"{ARRAY_NAME} does not hold numbers ({error}). Give samples, or the path of a file."
        ) from error
    if leads > 1:
        if samples.ndim != 2 or leads not in samples.shape:
            raise UserError(f"{ARRAY_NAME} has shape {samples.shape}. This model needs samples × {leads} leads.")
        first, *others = (_from_array(one, hints, 1) for one in (samples.T if samples.shape[1] == leads else samples))
        return replace(first, further_leads=others)
    samples = samples.ravel() if samples.ndim == 2 and 1 in samples.shape else samples
    if samples.ndim != 1 or hints.lead is not None:
        raise UserError(f"{ARRAY_NAME} has shape {samples.shape}. Give one lead, as a vector, and no `lead`.")
    return apply_hints(ARRAY_NAME, Recording(0, len(samples), None, lambda start, end: samples[start:end]), hints)


def _prediction_table(rows: list[Prediction], model: Model) -> pd.DataFrame:
    """Return the predictions as a data frame with the columns of the CSV output."""
    times = {"time_s": 0} if model.by_beat else {"start_s": 0, "end_s": 1}
    unknown = np.full(len(model.classes), np.nan)
    probabilities = np.reshape(
        [unknown if row.probabilities is None else row.probabilities for row in rows], (-1, len(unknown))
    )
    return pd.DataFrame(
        {name: np.array([row[at] for row in rows], float) for name, at in times.items()}
        | {"label": [row.label for row in rows]}
        | {f"p_{name}": probabilities[:, at].astype(float) for at, name in enumerate(model.classes)}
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
    """Classify the beats of one ECG lead, and find its rhythm episodes.

    This is the Python form of `ecgrepro predict`. It is research software, not a medical device.

    Args:
        source: The path of a recording in any format that `ecgrepro predict` reads, such as WFDB, EDF or CSV, or the
            samples of one lead, with NaN for missing samples. For a model of several leads, give samples × leads.
        fs: The sampling rate in Hz. It is required for an array, and overrides the rate that a file states.
        lead: The name of the lead to read from a file, or its number, counted from 1. The default is lead II, or the
            only ECG lead, or else the most readable one.
        units: `"V"`, `"mV"`, `"uV"`, or ADC steps per millivolt, such as `"200/mV"`. The default model works at any
            gain, but the `arrhythmia` model needs the units if the source does not state them.
        decimal: The decimal mark of a text file, `"."` or `","`. It is needed only if the file is ambiguous.
        model: The name of a shipped model (`"rhythm"`, `"arrhythmia"` or `"heart_failure"`), or the folder of a model
            exported by your own run.
        start: The time at which to start reading, in seconds.
        end: The time at which to stop reading, in seconds. The default is the end of the recording.

    Returns:
        The label of each beat or window, the rhythm episodes, and a summary of the findings.

    Raises:
        UserError: If the recording or the model cannot be read, or an argument is missing or invalid. The message
            names the remedy by its command-line flag, so `--fs` in a message means `fs` here.

    Examples:
        Classify a file, or its first 30 seconds:

        >>> import ecgrepro
        >>> result = ecgrepro.predict("my-ecg.csv")
        >>> beat_counts = result.beats["label"].value_counts()
        >>> first_part = ecgrepro.predict("my-ecg.csv", end=30)

        Classify an array, here a train of spikes that stands in for an ECG:

        >>> import numpy as np
        >>> samples = np.sin(np.linspace(0, 12 * np.pi, 2500)) ** 400
        >>> result = ecgrepro.predict(samples, fs=250)
    """
    loaded_model, hints = Model.find(os.fspath(model)), Hints(fs, None if lead is None else str(lead), units, decimal)
    if isinstance(source, str | os.PathLike):
        name, recording = str(source), open_for(loaded_model, Path(source), hints)
    else:
        name, recording = ARRAY_NAME, _from_array(source, hints, len(loaded_model.channels))
    if loaded_model.needs_millivolts:
        require_millivolts(name, recording)
    rows: list[Prediction] = []
    recording, offset = select_range(name, recording, start, end)
    findings = examine(loaded_model, recording, rows.extend, offset)
    episodes = pd.DataFrame(findings.episodes, columns=["start_s", "end_s", "rhythm"])
    return Result(
        _prediction_table(rows, loaded_model),
        episodes.astype({"start_s": float, "end_s": float, "rhythm": "str"}),
        findings.heart_rate,
        list(recording.notes),
        loaded_model.track_record(findings.seconds),
        findings,
    )
