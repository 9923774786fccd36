"""Table 1 and the appendix: the classes and their counts."""

import numpy as np
import pandas as pd

from ecgrepro.analysis.facts import PUBLISHED, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.signals.aami import SYMBOLS
from ecgrepro.studies.arrhythmia.measures import placings_of
from ecgrepro.studies.arrhythmia.plan import CLASSES


def _appendix(judge: Judge) -> None:
    table = judge.evidence.dataset("beat").table
    ours = pd.crosstab(table["record"], table["label"]).reindex(columns=CLASSES, fill_value=0)
    rows = []
    for record, found in ours.iterrows():
        row: Row = {"Record": record}
        row |= {
            (PUBLISHED, of): count for of, count in zip(CLASSES, judge.paper["appendix"].get(record, ()), strict=False)
        }
        rows.append(row | {("Measured", of): count for of, count in found.items()})
    judge.table("appendix", rows)


def class_counts(judge: Judge) -> None:
    placings = placings_of(judge.evidence)
    published = np.sum(list(judge.paper["appendix"].values()), axis=0)
    ours = {
        name: judge.evidence.dataset(placing).table["label"].value_counts().reindex(CLASSES, fill_value=0).to_numpy()
        for placing, name in placings.items()
    }
    rows = []
    for at, of in enumerate(CLASSES):
        row: Row = {"Class": of, "Beats": judge.paper["table1"][of], "Symbols": " ".join(SYMBOLS[of])}
        row[PUBLISHED, "Appendix beats"] = published[at]
        rows.append(row | {("Measured windows", name): counts[at] for name, counts in ours.items()})
    judge.table("table1", rows)
    judge.found("counts", published=published, measured=ours)
    if "beat" in placings:
        _appendix(judge)
