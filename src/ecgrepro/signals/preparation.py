"""The preprocessing of a window before a network sees it, under the names that specs and model cards use."""

import numpy as np

from ecgrepro.signals import windows

NARROW_HZ = 35  # every device used here passes this band, including the hand-held one
DESCRIPTIONS = {
    "zscore": "subtract each window's mean and divide by its standard deviation",
    "narrow_zscore": f"set each window's cosine transform to zero above {NARROW_HZ} Hz, then z-score it",
    "minmax": "scale each window to the range 0 to 1",
    "median": "in mV; subtract each window's median",
    "filter_chain": "in mV; db8 drift removal, 50 Hz canceller, Butterworth low-pass, Savitzky-Golay smoothing",
}
NEED_MILLIVOLTS = ("median", "filter_chain")


def prepare(x: np.ndarray, name: str, rate: float) -> np.ndarray:
    """Apply the preprocessing called `name`, which is a key of `DESCRIPTIONS`, to each window."""
    if name == "filter_chain":
        # This import needs PyWavelets, which a small device can otherwise do without.
        from ecgrepro.signals.filters import filter_chain

        return filter_chain(x, rate)
    if name == "narrow_zscore":
        return windows.zscore(windows.keep_below(x, rate, NARROW_HZ))
    return {"zscore": windows.zscore, "minmax": windows.minmax, "median": windows.remove_median}[name](x)
