"""The four datasets on which the default model's networks are trained.

The networks are the beat detector, the classifier of each second's state (ECG, noise or ventricular rhythm), the beat
classifier and the atrial fibrillation classifier. Augmented copies take their labels from the databases' annotations.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.collect import Lead, collect
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.inference import reference
from ecgrepro.inference.litert import LiteModel
from ecgrepro.inference.rhythm import beat_context, conditioning
from ecgrepro.inference.rhythm.beat_tracker import LONGEST_RUN
from ecgrepro.inference.rhythm.conditioning import Conditioner
from ecgrepro.inference.rhythm.scanner import DETECTIONS, STATES, BatchPredictor, Scanner
from ecgrepro.models.rhythm import annotated as truth
from ecgrepro.models.rhythm import bedside_labels
from ecgrepro.models.rhythm.annotated import AnnotatedLead, read_annotated
from ecgrepro.models.rhythm.augmentation import (
    AugmentedCopy,
    augment,
    excerpt,
    noise_level_at,
    non_ecg_signal,
    random_artefact,
)
from ecgrepro.models.rhythm.noise_labelling import with_rule_labels
from ecgrepro.signals import aami
from ecgrepro.signals.aami import match
from ecgrepro.specs import Custom

ATRIAL_STATES = ("other", "atrial_fibrillation")
# These are levels of added noise, relative to the QRS complex's slope. A second whose noise lies between the two is
# left out.
STILL_READABLE, UNREADABLE = 0.4, 0.7
OWN_SECOND = slice(conditioning.AROUND_SECOND[0], conditioning.AROUND_SECOND[0] + conditioning.RATE // 2)
QUIET = 0.4  # an amplitude in the gain-normalised lead, where a QRS complex reaches 1.8
# This label marks a sample that is left out of the dataset.
SKIP = ""
# These are the samples' features, their times within the excerpt, and their labels.
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


def _conditioned(lead: AnnotatedLead) -> Conditioner:
    conditioner = Conditioner(lead.rate)
    conditioner.push(lead.signal, last=True)
    return conditioner


def detector_rows(copy: AugmentedCopy) -> Rows:
    """Return a window around each candidate beat, labelled "beat" or "none"."""
    lead, conditioned = copy.lead, _conditioned(copy.lead)
    places = conditioned.candidates()
    times = 2 * places / conditioned.rate
    labels, rhythms = np.full(len(times), SKIP, "U4"), lead.rhythm_at(times)
    if lead.beats is not None:
        labels[np.abs(times[:, None] - lead.beats[0]).min(axis=1, initial=1) > 0.13] = "none"
        # A candidate this early may be the end of a beat that lies just before the excerpt.
        labels[times < 0.05] = SKIP
        labels[match(times, lead.beats[0]) >= 0] = "beat"
        labels[(rhythms == reference.UNSURE) | (noise_level_at(copy, times) > 1.5)] = SKIP
    labels[rhythms == reference.FIBRILLATION] = SKIP
    return conditioned.around_candidates(places), times, labels


def state_rows(copy: AugmentedCopy) -> Rows:
    """Return a window around each second, labelled "ecg", "noise" or "ventricular"."""
    lead, conditioned = copy.lead, _conditioned(copy.lead)
    seconds = np.arange(conditioned.seconds)
    rhythms, noise_level = (
        lead.rhythm_at(seconds[:, None] + np.array([-1, 0, 0.5, 1, 1.5])),
        noise_level_at(copy, seconds),
    )
    ventricular = np.isin(rhythms, (reference.TACHYCARDIA, reference.FIBRILLATION))
    labels = np.full(len(seconds), SKIP, "U11")
    labels[
        np.isin(rhythms, (reference.PLAIN, reference.ATRIAL, reference.FLUTTER)).all(axis=1)
        & (noise_level < STILL_READABLE)
    ] = "ecg"
    labels[(noise_level > UNREADABLE) & ~ventricular.any(axis=1)] = "noise"
    labels[np.isin(rhythms, (truth.NOISE, reference.ASYSTOLE)).all(axis=1)] = "noise"
    # This database is labelled second by second, and its noise comes in short bursts.
    if lead.database == bedside_labels.BEDSIDE:
        labels[(rhythms[:, 1:3] == truth.NOISE).all(axis=1)] = "noise"
    # A pause counts as ECG, until gain normalisation has amplified its baseline.
    windows = conditioned.around_seconds(seconds)
    paused = (rhythms == reference.ASYSTOLE).any(axis=1) & np.isin(rhythms, (reference.PLAIN, reference.ASYSTOLE)).all(
        axis=1
    )
    is_quiet = np.quantile(np.abs(windows[:, OWN_SECOND]), 0.7, axis=1) < QUIET
    labels[paused & is_quiet & (noise_level < STILL_READABLE)] = "ecg"
    labels[ventricular.all(axis=1) & (noise_level < UNREADABLE)] = "ventricular"
    return windows, seconds.astype(float), labels


def _excerpt_starts(lead: AnnotatedLead, count: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Draw the start times of excerpts, up to half of them just before an ectopic beat or a ventricular rhythm."""
    starts, times = rng.uniform(0, max(0, lead.seconds - seconds), count), np.arange(lead.seconds)
    rare = times[np.isin(lead.rhythm_at(times), (reference.TACHYCARDIA, reference.FIBRILLATION))]
    if lead.beats is not None:
        rare = lead.beats[0][np.isin(lead.beats[1], ("S", "V"))]
    targeted = min(count // 2, len(rare))
    starts[:targeted] = rng.choice(rare, targeted, replace=False) - rng.uniform(0, min(seconds, 30), targeted)
    return starts.clip(0)


def _non_ecg_copy(lead: AnnotatedLead, noise: Sequence[np.ndarray], rng: np.random.Generator) -> AugmentedCopy:
    """Return 12 s of noise or of another kind of signal, sometimes between two stretches of the lead's ECG."""
    time = np.arange(round(12 * lead.rate)) / lead.rate
    signal = random_artefact(len(time), lead.rate, noise, rng)
    if (draw := rng.random()) < 0.08:
        phase = time * rng.uniform(0.4, 2.5) % 1
        signal = [phase < rng.uniform(0.15, 0.5), phase][rng.integers(2)] * rng.choice([-1.0, 1.0])
    elif draw < 0.7:
        signal = non_ecg_signal(len(time), lead.rate, rng) * rng.choice([-1, 1])
    ecg, noise_level = excerpt(lead, rng.uniform(0, max(0, lead.seconds - 13)), 12), np.full(13, np.inf)
    if rng.random() < 0.35 and len(ecg.signal) == len(signal):  # the signal goes between two stretches of ECG
        first, end = rng.integers(2, 5), rng.integers(7, 11)
        height = np.nanstd(ecg.signal) / (signal.std() + 1e-9) * np.exp(rng.uniform(-1, 1.5))
        signal = np.where((time >= first) & (time < end), height * signal + np.nanmedian(ecg.signal), ecg.signal)
        noise_level[:first] = noise_level[end:] = 0
    else:
        ecg = replace(ecg, rhythms=(np.zeros(1), np.array([truth.NOISE])))
    return AugmentedCopy(replace(ecg, signal=signal), 0, noise_level)


def augmented_copies(
    lead: AnnotatedLead, amount: tuple[float, float], noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[AugmentedCopy]:
    """Yield augmented copies of a lead. `amount` is their mean number and their typical length in seconds."""
    count, seconds = int(amount[0] + rng.random()), amount[1]
    for start in _excerpt_starts(lead, count, seconds, rng):
        # A third of the copies are as short as a clinical ECG strip.
        yield augment(
            lead, start, rng.uniform(8, 14) if rng.random() < 1 / 3 else seconds * rng.uniform(0.6, 2), noise, rng
        )


def _unaltered_copy(lead: AnnotatedLead, seconds: float) -> AugmentedCopy:
    """Return the first `seconds` of a lead without augmentation."""
    return AugmentedCopy(excerpt(lead, 0, seconds), 0, np.zeros(1), is_altered=False)


def _is_ventricular(lead: AnnotatedLead) -> bool:
    return lead.database in truth.VENTRICULAR_DATABASES


def detector_copies(
    lead: AnnotatedLead, scale: float, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[AugmentedCopy]:
    """Yield a lead's excerpts for the beat detector. `scale` multiplies the number of augmented copies."""
    if lead.beats is not None:
        yield _unaltered_copy(lead, 60)
        yield from augmented_copies(lead, (scale * lead.seconds / 75, 20), noise, rng)


def state_copies(
    lead: AnnotatedLead, scale: float, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[AugmentedCopy]:
    """Yield a lead's excerpts for the state classifier. `scale` multiplies the number of augmented copies."""
    if lead.database == bedside_labels.BEDSIDE:
        lead = lead if lead.label == bedside_labels.NOT_ECG else with_rule_labels(lead)
        yield _unaltered_copy(lead, 60)
        yield from augmented_copies(
            lead, (scale * (1 if lead.label == bedside_labels.NOT_ECG else 1.6), 20), noise, rng
        )
    elif lead.label:
        if lead.label == "noisy" or rng.random() < 0.35:
            yield _unaltered_copy(lead, 60)
        yield from augmented_copies(lead, (scale * (12 if lead.label == "noisy" else 0.45), 20), noise, rng)
    else:
        yield _unaltered_copy(lead, 510 if _is_ventricular(lead) else 60)
        every = {"cudb": 9, "vfdb": 40}.get(lead.database, 85)
        yield from augmented_copies(lead, (scale * lead.seconds / every, 20), noise, rng)
        yield from (_non_ecg_copy(lead, noise, rng) for _ in range(int(9 * scale)))


def beat_copies(
    lead: AnnotatedLead, scale: float, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[AugmentedCopy]:
    """Yield a lead's excerpts for the beat and atrial networks. `scale` multiplies the number of augmented copies."""
    if _is_ventricular(lead) or lead.database == bedside_labels.BEDSIDE or lead.label in ("noisy", "flutter"):
        return
    yield _unaltered_copy(lead, lead.seconds if lead.is_standard or lead.label else 300)
    count = {None: lead.seconds / 110, "fibrillation": 3, "paced": 10, "other": 1}.get(lead.label, 0.5)
    yield from augmented_copies(lead, (scale * count, 60), noise, rng)


class BeatRows:
    """A labeller of the beats that the trained detector finds, including its false detections.

    A false detection is labelled N, so that it raises no alarm.
    """

    def __init__(self, detector: BatchPredictor, state: BatchPredictor) -> None:
        self._networks = detector, state

    def __call__(self, copy: AugmentedCopy) -> Rows:
        """Return the detected beats' features and times, and two labels for each: its class and its atrial rhythm."""
        lead = copy.lead
        scan = Scanner(*self._networks, lead.rate).push(lead.signal, last=True)
        classes = np.full(len(scan.times), lead.usual_class, "U1")
        if lead.beats is not None:
            classes = np.append(lead.beats[1], "N")[match(scan.times, lead.beats[0])]
        rhythms = lead.rhythm_at(scan.times)
        classes[np.isin(rhythms, (reference.UNSURE, reference.FIBRILLATION))] = SKIP
        classes[(classes == "S") & (rhythms == reference.ATRIAL)] = "N"
        # Once its onset is out of view, a run of S beats looks like sinus tachycardia. A network that learned such
        # beats would flag everyone who exercises.
        numbers = np.arange(len(classes))
        place_in_run = numbers - np.maximum.accumulate(np.where((classes == "N") | (classes == "Q"), numbers, -np.inf))
        classes[(classes == "S") & (place_in_run > LONGEST_RUN)] = SKIP
        around = lead.rhythm_at(scan.times[:, None] + np.array([-2, 0, 1.5]))
        atrial = np.select(
            [(around == reference.PLAIN).all(axis=1), (around == reference.ATRIAL).all(axis=1)], ATRIAL_STATES, SKIP
        )
        if lead.database == "svdb":
            # This database has no rhythm annotations, but holds some atrial fibrillation. Only the beats near an S beat
            # are certainly free of it.
            early = np.append(scan.times[classes == "S"], np.inf)
            atrial[(np.abs(scan.times[:, None] - early).min(axis=1) > 4) & (atrial == "other")] = SKIP
        return scan.features, scan.times, np.stack([classes, atrial], axis=1)


def _build_dataset(
    spec: Custom,
    inputs: Mapping[str, PathLike],
    output: PathLike,
    copies_of: Callable[..., Iterator[AugmentedCopy]],
    rows_of: Callable[[AugmentedCopy], Rows],
    classes: Sequence[str],
    meta: Mapping[str, Any],
) -> None:
    """Write a dataset of the samples that `rows_of` cuts from the excerpts that `copies_of` yields for each lead.

    Subjects in the test fold contribute only their standard lead, without augmentation.
    """
    options = spec.options

    def is_wanted(database: str, fold: int) -> bool:
        is_usable = copies_of is not detector_copies or database in truth.WITH_BEAT_CLASSES
        return is_usable and fold not in options["left_out"] and database not in options["without"]

    sources, noise = read_annotated(inputs["manifest"], is_wanted)

    def cut(lead: Lead, faults: np.ndarray) -> tuple[np.ndarray, pd.DataFrame, int]:
        assert isinstance(lead, AnnotatedLead)
        rng = np.random.default_rng(
            [options["seed"], zlib.crc32(f"{lead.database}/{lead.record}/{lead.name}/{lead.is_standard}".encode())]
        )
        tested, pieces = lead.fold == options["test_fold"], []
        if lead.is_standard or not tested:
            for copy in copies_of(lead, 0 if tested else options["takes"], noise, rng):
                x, times, labels = rows_of(copy)
                kept = (labels != SKIP).reshape(len(labels), -1).any(axis=1) if len(labels) else np.zeros(0, bool)
                pieces.append(
                    (
                        x[kept],
                        copy.start + times[kept],
                        labels[kept],
                        np.full(kept.sum(), copy.is_altered or not lead.is_standard),
                    )
                )
        if not pieces:
            return np.zeros(0), pd.DataFrame(), 0
        x, times, labels, training_only = map(np.concatenate, zip(*pieces, strict=True))
        extra_columns = {"atrial": labels[:, 1]} if labels.ndim == 2 else {}
        return (
            x,
            lead.rows(times, meta["rate"], labels[:, 0] if extra_columns else labels).assign(
                fold=lead.fold, training_only=training_only, **extra_columns
            ),
            0,
        )

    notes = {**meta, "without": options["without"], "left_out": options["left_out"]}
    collect(sources, cut, classes, notes, output, expect_samples=False)


def _signal_meta(name: str, around: tuple[int, int], moment: str) -> dict[str, Any]:
    """Return the metadata of a dataset whose samples are windows of the gain-normalised lead."""
    how = f"ecgrepro.inference.rhythm.conditioning's levelled lead, from {around[0]} samples before {moment}"
    return {
        "rate": conditioning.RATE // 2,
        "length": sum(around),
        "placing": name,
        "prepare": "levelled",
        "preprocessing": how,
    }


def candidates(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write the beat detector's dataset, which has one window for each candidate beat."""
    meta = _signal_meta("candidate", conditioning.AROUND_CANDIDATE, "a peak of its slope")
    _build_dataset(spec, inputs, output, detector_copies, detector_rows, DETECTIONS, meta)


def seconds(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write the state classifier's dataset, which has one window for each second."""
    meta = _signal_meta("second", conditioning.AROUND_SECOND, "a second begins")
    _build_dataset(spec, inputs, output, state_copies, state_rows, STATES, meta)


BEAT_META = {
    "rate": conditioning.RATE,
    "length": beat_context.LENGTH,
    "placing": "detected",
    "prepare": "beat_context",
    "preprocessing": "one vector a beat, from ecgrepro.inference.rhythm.beat_tracker; any gain and polarity",
}


def beats(spec: Custom, inputs: Mapping[str, Any], output: PathLike) -> None:
    """Write the dataset of detected beats, each with its features, its class and its atrial rhythm."""
    rows_of = BeatRows(*map(LiteModel.load, inputs["networks"]))
    _build_dataset(spec, inputs, output, beat_copies, rows_of, list(aami.SYMBOLS), BEAT_META)


def by_column(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write the dataset of detected beats with one of its two labels, leaving out the beats that lack that label."""
    beats, column, classes = Dataset.open(inputs["segments"]), spec.options["column"], spec.options["classes"]
    kept = (beats.table[column] != SKIP).to_numpy()
    table = beats.table.assign(label=beats.table[column]).drop(columns="atrial")[kept]
    present = [name for name in classes if name in set(table["label"].unique())]
    if len(present) < 2:
        raise UserError(f"{output} needs both {classes[0]} and {classes[1]} beats. Use a mirror with more of the data.")
    notes = {"classes": present, "missing_classes": [name for name in classes if name not in present]}
    write_dataset(output, beats.x[kept], table, beats.meta | notes)
