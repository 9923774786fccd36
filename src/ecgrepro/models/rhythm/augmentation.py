"""Data augmentation that makes short excerpts of a recording resemble users' recordings.

An augmented copy may have a different lead axis and speed, added noise, gaps, and synthetic beats and rhythms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, resample_poly, sosfilt

from ecgrepro.data.simulation.heart import pulse_wave
from ecgrepro.models.rhythm.annotated import VENTRICULAR_DATABASES, AnnotatedLead
from ecgrepro.models.rhythm.synthetic_rhythms import MIN_SECONDS, steepest_slopes, with_synthetic_rhythms

NOISE_RATE = 360


@dataclass(frozen=True)
class AugmentedCopy:
    """An excerpt of a lead, usually altered, from which a dataset's samples are cut."""

    lead: AnnotatedLead
    start: float  # in seconds from the start of the recording
    # For each second, this is the added noise's steepest slope divided by the ECG's typical steepest slope.
    noise_level: np.ndarray
    is_altered: bool = True


def excerpt(lead: AnnotatedLead, start: float, seconds: float, speed: float = 1) -> AnnotatedLead:
    """Return an excerpt that begins at `start` and lasts up to `seconds` at the given speed, with its annotations.

    The speed is changed by giving the same samples a different sampling rate.
    """
    rate = lead.rate if speed == 1 else 5 * round(lead.rate * speed / 5)
    first, speed = round(start * lead.rate), rate / lead.rate
    span, start = slice(first, first + round(seconds * rate)), first / lead.rate
    signal, beats = lead.signal[span].astype(float), lead.beats
    if beats is not None:
        times = (beats[0] - start) / speed
        inside = (times >= 0) & (times < len(signal) / rate)
        beats = times[inside], beats[1][inside]
    other = None if lead.other_lead is None else lead.other_lead[span]
    rhythms = (lead.rhythms[0] - start) / speed, lead.rhythms[1]
    return replace(lead, signal=signal, rate=rate, beats=beats, rhythms=rhythms, other_lead=other)


def random_artefact(count: int, rate: float, recorded: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Return `count` samples of a random artefact.

    Most draws are recorded electrode motion, muscle noise or baseline wander. The rest are hiss, hum, or the pops of a
    loose electrode.
    """
    time, draw = np.arange(count) / rate, rng.random()
    if draw < 0.78 and recorded:
        sources = [recorded[index] for index in rng.integers(len(recorded), size=2)]
        places = time * NOISE_RATE * rng.uniform(0.6, 1.4)
        first, second = (one[(places + rng.integers(len(one))).astype(int) % len(one)] for one in sources)
        return (first - first.mean() + rng.random() * (second - second.mean())) * rng.choice([-1, 1])
    if draw < 0.88:
        return uniform_filter1d(rng.normal(size=count), int(rng.integers(1, 2 + int(rate // 40))))
    if draw < 0.93:
        return np.sin(2 * np.pi * rng.choice([50, 60, *np.exp(rng.uniform(np.log(10), np.log(45), 4))]) * time)
    pops = np.zeros(count)
    for at in rng.uniform(0, time[-1], 1 + rng.poisson(time[-1] / 2)):
        since = np.maximum(time - at, 0)
        pops += rng.normal() * (np.exp(-since / rng.uniform(0.05, 1)) - np.exp(-since / rng.uniform(0.005, 0.08)))
    return pops


def tremor(count: int, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Return the narrow-band noise of a shaking limb, or the steady sawtooth of atrial flutter."""
    if rng.random() < 0.3:
        phase = np.arange(count) / rate * rng.uniform(3.8, 5.8) * 2 * np.pi
        return np.sin(phase) + rng.uniform(-0.45, 0.45) * np.sin(2 * phase)
    centre = np.exp(rng.uniform(np.log(2.5), np.log(11)))
    band = centre * np.exp(rng.uniform(0.05, 0.6) * np.array([-1, 1]))
    settling = round(2 * rate)
    return sosfilt(butter(2, band, "bandpass", fs=rate, output="sos"), rng.normal(size=count + settling))[settling:]


def non_ecg_signal(count: int, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Return a signal that might be supplied in place of an ECG by mistake: a pulse, breathing, or walking motion."""
    time, draw = np.arange(count) / rate, rng.random()
    interval = np.exp(rng.uniform(np.log(0.36), np.log(1.3)))
    beats = np.cumsum(interval * rng.normal(1, rng.choice([0.02, 0.15]), round(time[-1] / interval) + 9).clip(0.5)) - 2
    if draw < 0.45:
        wave = pulse_wave(beats, time, rng.uniform(0.035, 0.11), rng.uniform(0, 0.5))
    elif draw < 0.55:
        wave = np.sin(2 * np.pi * time / rng.uniform(1.2, 6)) + 0.2 * rng.random() * pulse_wave(beats, time, 0.08, 0)
    else:
        phase = 2 * np.pi * np.cumsum(uniform_filter1d(rng.normal(rng.uniform(1.3, 2.4), 0.5, count), 50)) / rate
        shaking = uniform_filter1d(rng.normal(size=count), int(rng.integers(1, 2 + int(rate // 15))))
        wave = np.sin(phase) + shaking / shaking.std() * rng.uniform(0.02, 0.2)
        for harmonic, most in ((0.5, 0.15), (2, 0.7), (3, 0.3)):
            wave += rng.uniform(0, most) * np.sin(harmonic * phase + rng.uniform(0, 7))
    return wave + rng.normal(0, 0.03 * rng.random() ** 2, count)


def _noise(lead: AnnotatedLead, recorded: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Return a mild background noise plus bursts of any strength, in units of the ECG's steepest slope."""
    count = len(lead.signal)
    noise, time = np.zeros(count), np.arange(count) / lead.rate

    def scaled(artefact: np.ndarray, low: float, high: float) -> np.ndarray:
        typical_slope = np.quantile(steepest_slopes(artefact, lead.rate), 0.7) + 1e-3 * np.ptp(artefact) + 1e-9
        return artefact / typical_slope * np.exp(rng.uniform(np.log(low), np.log(high)))

    if rng.random() < 0.45:
        noise += scaled(random_artefact(count, lead.rate, recorded, rng), 0.03, 0.35)
    if rng.random() < 0.15:  # muscle noise
        noise += scaled(np.diff(uniform_filter1d(rng.normal(size=count + 1), int(rng.integers(2, 7)))), 0.05, 0.3)
    if rng.random() < 0.12 and lead.database not in VENTRICULAR_DATABASES:
        knots = np.arange(0, lead.seconds + 3, 3)
        envelope = np.interp(time, knots, rng.uniform(0.3, 1, len(knots)))
        noise += scaled(tremor(count, lead.rate, rng) * envelope, 0.07, 0.5)
    for _ in range(rng.poisson(0.3 + lead.seconds / 80)):
        start = rng.uniform(-2, lead.seconds - 1) * (rng.random() > 0.2)
        strength = np.minimum(time - start + 0.2, start + rng.uniform(2, 10) - time).clip(0, 0.2) * 5
        if (strength > 0).sum() > lead.rate:
            burst = random_artefact(int((strength > 0).sum()), lead.rate, recorded, rng)
            noise[strength > 0] += strength[strength > 0] * scaled(burst, 0.15, 3)
    return noise


def _resuscitation_artefact(count: int, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Return pacemaker spikes, chest compressions or (in most draws) zeros, in standard deviations of the ECG."""
    time, draw = np.arange(count) / rate + rng.random(), rng.random()
    if draw < 0.2:
        since = time % rng.uniform(0.55, 1.1)
        rise, tail = rng.uniform(0.004, 0.015), rng.uniform(0.02, 0.1)
        spike = np.exp(-since / rise) - rng.uniform(0, 0.3) * np.exp(-since / tail)
        return spike * rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(3), np.log(40)))
    phase = 2 * np.pi * np.cumsum(uniform_filter1d(rng.normal(rng.uniform(1, 2.2), 2, count), round(rate))) / rate
    waves = sum(rng.random() / harmonic**1.5 * np.sin(harmonic * phase + rng.uniform(0, 7)) for harmonic in (2, 3, 4))
    return (np.sin(phase) + waves) * rng.uniform(0.5, 2.5) * (draw < 0.3)


def augment(
    lead: AnnotatedLead, start: float, seconds: float, recorded: Sequence[np.ndarray], rng: np.random.Generator
) -> AugmentedCopy:
    """Return a randomly augmented copy of about `seconds` of a lead. `recorded` holds recordings of real noise."""
    speed = rng.choice([np.exp(rng.normal(0, 0.1)), rng.uniform(1.3, 2), rng.uniform(0.5, 0.8)], p=[0.82, 0.07, 0.11])
    # In these databases the heart rate is part of the diagnosis, so the speed changes only a little.
    if lead.database in VENTRICULAR_DATABASES:
        speed = np.exp(rng.normal(-0.05 * (lead.database == "cudb"), 0.13))
    start = max(0, min(start, lead.seconds - MIN_SECONDS * speed))
    lead = excerpt(lead, start, seconds, speed)
    signal = (
        np.nan_to_num(lead.signal - np.nanmedian(lead.signal))
        if np.isfinite(lead.signal).any()
        else 0 * np.nan_to_num(lead.signal)
    )
    if lead.other_lead is not None and rng.random() < 0.6:
        # Mixing the two leads imitates a lead whose axis lies between them.
        signal = signal + rng.normal(0, 0.7) * np.nan_to_num(lead.other_lead)
    if lead.database in VENTRICULAR_DATABASES:
        height = np.std(signal - uniform_filter1d(signal, round(lead.rate)))
        signal = signal + height * _resuscitation_artefact(len(signal), lead.rate, rng)
    lead = with_synthetic_rhythms(replace(lead, signal=signal * rng.choice([-1, 1])), rng)
    noise = _noise(lead, recorded, rng)
    noise_level = steepest_slopes(noise, lead.rate)
    signal, rate = lead.signal + noise * np.median(steepest_slopes(lead.signal, lead.rate)), lead.rate
    if rate >= 200 and rng.random() < 0.3:
        down = int(rate // 100)
        signal, rate = resample_poly(signal, 1, down, padtype="line"), rate / down
    for _ in range(rng.poisson(lead.seconds / 15) * (rng.random() < 0.2)):
        first = rng.integers(len(signal))
        signal[first : first + round(rate * np.exp(rng.uniform(np.log(0.05), np.log(3))))] = np.nan
    return AugmentedCopy(replace(lead, signal=signal, rate=rate), start, noise_level)


def noise_level_at(copy: AugmentedCopy, times: np.ndarray) -> np.ndarray:
    """Return the relative level of the added noise at each of these times."""
    return copy.noise_level[np.clip(times.astype(int), 0, len(copy.noise_level) - 1)]
