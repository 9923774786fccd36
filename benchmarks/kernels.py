"""Benchmarks of single computations, each warmed up and then timed in one process with all cores."""

from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from timing import OURS, Timing, seconds, turns

from ecgrepro.data.datasets.images import BATCH
from ecgrepro.signals.timefrequency import WAVELETS, cwt
from ecgrepro.specs import Training

WINDOWS, LENGTH, PASSES = 896, 500, 5  # about one image set


def scalogram_step(_folder: Path, _mirror: str, repeats: int) -> list[Timing]:
    """Time one training step of the full-width scalogram CNN, in ecgrepro and in plain Keras."""
    from ecgrepro.models.epoch_loop import make_optimiser
    from ecgrepro.models.fast.batched_steps import epoch_runner
    from ecgrepro.models.networks.scalogram import cnn

    training = Training(epochs=1, batch_size=32, optimiser="sgdm", learning_rate=1e-4, momentum=0.95)
    rows = np.arange(training.batch_size)
    x, y = np.random.default_rng(0).integers(256, size=(len(rows), 227, 227, 3), dtype=np.uint8), rows % 3
    plain, ours = cnn(x.shape[1:], 3), cnn(x.shape[1:], 3)
    for model in (plain, ours):
        model.compile(make_optimiser(training), "sparse_categorical_crossentropy")
        model.optimizer.build(model.trainable_variables)
    steps = {
        "Keras": partial(plain.train_on_batch, x, y),
        OURS: partial(epoch_runner(ours, training, x, y, np.ones(3)), rows),
    }
    timing = Timing("Full-width scalogram CNN, one step of 32 images")
    for step in steps.values():
        step()
    for side in turns(list(steps), repeats):
        timing.add(side, seconds(steps[side]))
    return [timing]


def wavelet(_folder: Path, _mirror: str, repeats: int) -> list[Timing]:
    """Time the continuous wavelet transform of one window, in ecgrepro, ssqueezepy and PyWavelets."""
    import pywt
    import ssqueezepy

    windows, scales = (
        np.random.default_rng(0).normal(size=(WINDOWS, LENGTH)).astype("f4"),
        WAVELETS["amor"].scales(LENGTH),
    )
    morlet = ssqueezepy.Wavelet(("morlet", {"mu": 6, "dtype": "float32"}))
    transforms = {
        OURS: lambda x: cwt(x, "amor"),
        "ssqueezepy": lambda x: np.abs(ssqueezepy.cwt(x, morlet, scales=scales, padtype="symmetric")[0]),
        "PyWavelets": lambda x: np.abs(pywt.cwt(x, scales, f"cmor2-{3 / np.pi:.4f}", method="fft")[0]),
    }

    def microseconds(name: str, batch: int) -> float:
        def transform_all() -> None:
            for at in range(0, WINDOWS, batch):
                transforms[name](windows[at : at + batch])

        return median(seconds(transform_all) for _ in range(PASSES)) * 1e6 / WINDOWS

    # The other libraries get whichever batch size suits them best. Ours keeps the workflow's batch size.
    batches = {name: min((8, BATCH, 128, WINDOWS), key=partial(microseconds, name)) for name in list(transforms)[1:]}
    batches[OURS] = BATCH
    timing = Timing(f"Wavelet transform, {LENGTH} samples, {len(scales)} scales", "µs")
    for name in turns(list(transforms), repeats):
        timing.add(name, microseconds(name, batches[name]))
    return [timing]
