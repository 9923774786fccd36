"""Making a dataset in which every class has the same bandwidth, whatever device recorded it."""

from collections.abc import Mapping

import numpy as np

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import spool
from ecgrepro.data.datasets.dataset import Dataset, write_dataset
from ecgrepro.signals.preparation import prepare
from ecgrepro.signals.windows import keep_below
from ecgrepro.specs import Custom

BATCH = 5000


def narrow(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    """Write a copy of a dataset with everything above the option `hertz` removed, and each window prepared again."""
    segments = Dataset.open(inputs["segments"])
    rate, hertz = segments.meta["rate"], spec.options["hertz"]
    with spool(output, segments.x.shape[1:], np.float32) as x:
        for start in range(0, len(segments.x), BATCH):
            x.append(
                prepare(keep_below(segments.x[start : start + BATCH], rate, hertz), segments.meta["prepare"], rate)
            )
        write_dataset(output, x, segments.table, segments.meta)
