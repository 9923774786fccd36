"""`ecgrepro scalogram`"""

from argparse import Namespace

import numpy as np
from PIL import Image

from ecgrepro.commands.inputs import open_recording
from ecgrepro.errors import UserError
from ecgrepro.files import atomic
from ecgrepro.signals.timefrequency import JPEG_QUALITY, render
from ecgrepro.signals.windows import minmax, resample
from ecgrepro.studies.scalogram.plan import RATE


def run(options: Namespace) -> None:
    if options.output.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise UserError(f"{options.output} should end in .png or .jpg.")
    recording = open_recording(options)
    start, end, rate = options.start, options.start + options.length / RATE, recording.rate
    if end > (seconds := recording.samples / rate) + 1e-9:
        raise UserError(
            f"{options.file} lasts {seconds:.2f} s, but the window ends at {end:.2f} s. Lower --start or --length."
        )
    source = recording.between(int(start * rate), round(end * rate))
    if not np.isfinite(source).all() or not np.ptp(source):
        raise UserError(f"{options.file} is flat or has missing samples from {start:g} s. Choose another --start.")
    # A second to spare on each side keeps the resampler's edges out of the window.
    first = max(0, int(start) - 1)
    around = resample(recording.between(round(first * rate), round((end + 1) * rate)), rate, RATE)
    window = around[int((start - first) * RATE) :][: options.length]
    with atomic(options.output) as scratch:
        Image.fromarray(render(minmax(window[None]), options.wavelet)[0]).save(scratch, quality=JPEG_QUALITY)
