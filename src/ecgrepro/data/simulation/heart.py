"""An ECG simulator whose beats are sums of Gaussian waves. It looks plausible, but is fit only for software tests."""

from dataclasses import dataclass, field

import numpy as np

# Each wave's name maps to its offset from the R peak in seconds, its width in seconds, and its amplitude in mV.
Waves = dict[str, tuple[float, float, float]]
NORMAL: Waves = {
    "P": (-0.17, 0.025, 0.14),
    "Q": (-0.03, 0.009, -0.10),
    "R": (0.0, 0.011, 1.20),
    "S": (0.03, 0.010, -0.25),
    "ST": (0.13, 0.050, 0.01),
    "T": (0.27, 0.050, 0.32),
}
VENTRICULAR: Waves = {"R": (0.0, 0.035, 1.6), "S": (0.08, 0.035, -0.6), "T": (0.30, 0.07, -0.5)}
PACED: Waves = {"spike": (-0.06, 0.003, 1.4), "R": (0.0, 0.04, -1.2), "T": (0.30, 0.07, 0.5)}
PREMATURE = ("A", "V")


@dataclass(frozen=True)
class Condition:
    """A heart condition: its rhythm, and the waves in which its beats differ from normal ones."""

    bpm: float = 68
    variability: float = 0.05
    waves: Waves = field(default_factory=dict)
    ectopic: dict[str, float] = field(default_factory=dict)  # the share of beats that has each annotation symbol
    irregular: bool = False  # each RR interval is drawn independently


CONDITIONS = {
    "healthy": Condition(),
    "heart_failure": Condition(
        92, 0.01, {"R": (0.0, 0.022, 0.55), "S": (0.055, 0.022, -0.55), "T": (0.27, 0.05, -0.1)}, {"V": 0.03}
    ),
    "infarction": Condition(78, 0.03, {"Q": (-0.035, 0.015, -0.45), "ST": (0.13, 0.06, 0.25), "R": (0, 0.011, 0.7)}),
    "coronary": Condition(74, 0.03, {"ST": (0.13, 0.05, -0.12), "T": (0.27, 0.045, -0.25)}),
    "st_change": Condition(100, 0.02, {"ST": (0.12, 0.06, -0.25)}),
    "supraventricular": Condition(80, 0.06, ectopic={"A": 0.25}),
    "arrhythmia": Condition(76, 0.04, ectopic={"A": 0.08, "V": 0.12, "F": 0.05, "Q": 0.02}),
    "fibrillation": Condition(105, 0, {"P": (-0.17, 0.025, 0)}, irregular=True),
    "paced": Condition(70, 0.005, ectopic={"/": 0.9, "V": 0.04}),
}


def _shape(waves: Waves, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return one subject's beat in one lead, with the timing, width and amplitude of each wave varied at random."""
    shape = np.zeros_like(time)
    for centre, width, height in waves.values():
        offset_scale, width_scale, height_scale = rng.normal(1, (0.06, 0.12, 0.2))
        shape += height * height_scale * np.exp(-0.5 * ((time - centre * offset_scale) / (width * width_scale)) ** 2)
    return shape


def _rhythm(
    condition: Condition, seconds: float, usual_interval: float, rng: np.random.Generator
) -> list[tuple[float, str]]:
    """Return the time and annotation symbol of each beat. `usual_interval` is the normal RR interval in seconds."""
    symbols, shares = ["N", *condition.ectopic], [1 - sum(condition.ectopic.values()), *condition.ectopic.values()]
    beats: list[tuple[float, str]] = []
    time, previous = 0.0, "N"
    while True:
        symbol = str(rng.choice(symbols, p=shares))
        timing = 0.65 if symbol in PREMATURE else 1.3 if previous == "V" else 1.0
        breathing = 1 + condition.variability * (np.sin(2 * np.pi * time / 4.5) + rng.normal(0, 0.5))
        time += usual_interval * timing * (rng.uniform(0.6, 1.45) if condition.irregular else breathing)
        if time >= seconds:
            return beats
        beats.append((time, symbol))
        previous = symbol


def simulate_ecg(
    condition_name: str,
    rate: float,
    seconds: float,
    leads: int,
    subject_rng: np.random.Generator,
    record_rng: np.random.Generator,
) -> tuple[np.ndarray, list[tuple[float, str]]]:
    """Return a simulated ECG, as samples × leads in mV, and the time and annotation symbol of each beat.

    `subject_rng` decides the beats' shapes and the mean heart rate. `record_rng` decides the rhythm and the noise.
    """
    condition = CONDITIONS[condition_name]
    beats = _rhythm(condition, seconds, 60 / condition.bpm * subject_rng.normal(1, 0.08), record_rng)
    count, before, after = round(seconds * rate), round(0.3 * rate), round(0.55 * rate)
    around, time = np.arange(-before, after) / rate, np.arange(count) / rate
    signal = np.zeros((before + count + after, leads))
    for lead in range(leads):
        waves = NORMAL | condition.waves
        shapes = {"N": _shape(waves, around, subject_rng), "V": _shape(VENTRICULAR, around, subject_rng)}
        shapes["A"] = _shape(waves | {"P": (-0.12, 0.02, -0.15)}, around, subject_rng)
        shapes["F"] = (shapes["N"] + shapes["V"]) / 2
        shapes["/"] = shapes["Q"] = _shape(PACED, around, subject_rng)
        for at, symbol in beats:
            start = int(at * rate)
            signal[start : start + len(around), lead] += shapes[symbol] * record_rng.normal(1, 0.04) / (1 + 0.4 * lead)
    wander = 0.06 * np.sin(2 * np.pi * record_rng.uniform(0.15, 0.35) * time + record_rng.uniform(0, 6))
    return signal[before : before + count] + wander[:, None] + record_rng.normal(0, 0.012, (count, leads)), beats


def ventricular_fibrillation(rate: float, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Return simulated ventricular fibrillation in mV: a wave of about 5 Hz whose frequency and amplitude wander."""
    time, knots = np.arange(round(seconds * rate)) / rate, np.arange(0, seconds + 1, 0.4)
    hertz, height = (
        np.interp(time, knots, rng.normal(mean, spread, len(knots))) for mean, spread in ((5, 0.7), (0.5, 0.15))
    )
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    return height * (np.sin(phase) + 0.2 * np.sin(2 * phase)) + rng.normal(0, 0.012, len(time))


def pulse_wave(beats: np.ndarray, time: np.ndarray, rise: float, echo: float) -> np.ndarray:
    """Return a simulated PPG or arterial pressure wave for beats at these times.

    Each pulse has a rise with a time constant of `rise` seconds, a slow fall, and a reflected wave of height `echo`.
    """
    wave = np.zeros(len(time))
    for at in beats:
        near = slice(*np.searchsorted(time, [at, at + 2]))
        since = (time[near] - at) / rise
        wave[near] += since**2 * np.exp(2 - since) / 4 + echo * np.exp(-(((time[near] - at - 0.42) / 0.08) ** 2))
    return wave
