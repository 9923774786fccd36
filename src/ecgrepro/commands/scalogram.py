"""`ecgrepro scalogram`"""

from argparse import Namespace

import numpy as np
from PIL import Image

from ecgrepro.errors import UserError
from ecgrepro.files import atomic
from ecgrepro.signals.timefrequency import JPEG_QUALITY, render
from ecgrepro.signals.windows import minmax, resample
from ecgrepro.sources.recording import read_recording
from ecgrepro.studies.scalogram.plan import RATE


def run(options: Namespace) -> None:
    if options.output.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise UserError(f"{options.output} should end in .png or .jpg.")
    recording = read_recording(options.file, options.fs, options.lead, options.units)
    start, end = options.start, options.start + options.length / RATE
    if end > (seconds := len(recording.millivolts) / recording.rate) + 1e-9:
        raise UserError(
            f"{options.file} lasts {seconds:.2f} s, but the window ends at {end:.2f} s. Lower --start or --length."
        )
    source = recording.millivolts[int(start * recording.rate) : round(end * recording.rate)]
    if not np.isfinite(source).all() or not np.ptp(source):
        raise UserError(f"{options.file} is flat or has missing samples from {start:g} s. Choose another --start.")
    window = resample(recording.millivolts, recording.rate, RATE)[int(start * RATE) :][: options.length]
    with atomic(options.output) as scratch:
        Image.fromarray(render(minmax(window[None]), options.wavelet)[0]).save(scratch, quality=JPEG_QUALITY)
