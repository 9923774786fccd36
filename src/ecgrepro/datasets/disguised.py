"""A segment set with copies of every window as other recorders might have taken it. Copies are never tested on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecgrepro.datasets.dataset import Dataset, write_dataset
from ecgrepro.files import PathLike
from ecgrepro.signals.recorders import disguise
from ecgrepro.signals.windows import zscore
from ecgrepro.specs import Custom
from ecgrepro.store import spool

BATCH = 5000


def add_disguises(spec: Custom, inputs: Mapping[str, PathLike], output: PathLike) -> None:
    segments, rng = Dataset.open(inputs["segments"]), np.random.default_rng(spec.options["seed"])
    with spool(output, segments.x.shape[1:], np.float32) as x:
        x.append(segments.x)
        for _ in range(spec.options["copies"]):
            for start in range(0, len(segments.x), BATCH):
                x.append(zscore(disguise(segments.x[start : start + BATCH], segments.meta["rate"], rng)))
        copies = [segments.table.assign(training_only=True)] * spec.options["copies"]
        write_dataset(output, x, pd.concat([segments.table, *copies], ignore_index=True), segments.meta)
