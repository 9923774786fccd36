"""`ecgrepro scalogram`, which draws one window of a recording as the scalogram study does."""

import io
from argparse import Namespace

import numpy as np
from PIL import Image

from ecgrepro.commands.inputs import hints_of
from ecgrepro.core.destinations import is_stream, write_destination
from ecgrepro.core.errors import UserError
from ecgrepro.inference.model import DEFAULT, Model
from ecgrepro.inference.opening import open_for
from ecgrepro.signals.timefrequency import JPEG_QUALITY, render
from ecgrepro.signals.windows import minmax, resample
from ecgrepro.studies.scalogram.plan import RATE

JPEG_SUFFIXES = (".jpg", ".jpeg")


def run(options: Namespace) -> None:
    """Write the time-frequency image of one window as a PNG or JPEG file."""
    suffix = options.output.suffix.lower()
    if suffix not in (".png", *JPEG_SUFFIXES) and not is_stream(options.output):
        raise UserError(f"{options.output} should end in .png or .jpg.")
    recording = open_for(Model.find(DEFAULT), options.file, hints_of(options))
    start, end, rate = options.start, options.start + options.length / RATE, recording.rate
    if end > (seconds := recording.samples / rate) + 1e-9:
        raise UserError(
            f"{options.file} lasts {seconds:.2f} s, but the window ends at {end:.2f} s. Lower --start or --length."
        )
    source = recording.between(int(start * rate), round(end * rate))
    if not np.isfinite(source).all() or not np.ptp(source):
        raise UserError(f"{options.file} is flat or has missing samples from {start:g} s. Choose another --start.")
    # A margin of one second on each side keeps the resampler's edge effects out of the window.
    first = max(0, int(start) - 1)
    around = resample(recording.between(round(first * rate), round((end + 1) * rate)), rate, RATE)
    window = around[int((start - first) * RATE) :][: options.length]
    image = Image.fromarray(render(minmax(window[None]), options.wavelet)[0])
    file = io.BytesIO()
    if suffix in JPEG_SUFFIXES:
        image.save(file, "jpeg", quality=JPEG_QUALITY)
    else:
        image.save(file, "png")
    write_destination(options.output, file.getvalue())
