"""Rebuilds De Melo Ribeiro et al.'s Table 1 and appendix, which list the classes and count their beats."""

import numpy as np
import pandas as pd

from ecgrepro.analysis.facts import PUBLISHED, Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.signals.aami import SYMBOLS
from ecgrepro.studies.arrhythmia.measures import placings_of
from ecgrepro.studies.arrhythmia.plan import CLASSES


def _tabulate_appendix(judge: Judge) -> None:
    """Rebuild the appendix, which counts the beats of each class in each record."""
    table = judge.evidence.dataset("beat").table
    ours = pd.crosstab(table["record"], table["label"]).reindex(columns=CLASSES, fill_value=0)
    rows = []
    for record, counts in ours.iterrows():
        row: Row = {"Record": record}
        row |= {
            (PUBLISHED, label): count
            for label, count in zip(CLASSES, judge.paper["appendix"].get(record, ()), strict=False)
        }
        rows.append(row | {("Measured", label): count for label, count in counts.items()})
    judge.table("appendix", rows)


def tabulate_class_counts(judge: Judge) -> None:
    """Rebuild Table 1 with our number of windows in each class, and the appendix if beat-centred windows were made."""
    placings = placings_of(judge.evidence)
    published = np.sum(list(judge.paper["appendix"].values()), axis=0)
    ours = {
        name: judge.evidence.dataset(placing).table["label"].value_counts().reindex(CLASSES, fill_value=0).to_numpy()
        for placing, name in placings.items()
    }
    rows = []
    for index, label in enumerate(CLASSES):
        row: Row = {"Class": label, "Beats": judge.paper["table1"][label], "Symbols": " ".join(SYMBOLS[label])}
        row[PUBLISHED, "Appendix beats"] = published[index]
        rows.append(row | {("Measured windows", name): counts[index] for name, counts in ours.items()})
    judge.table("table1", rows)
    judge.found("counts", published=published, measured=ours)
    if "beat" in placings:
        _tabulate_appendix(judge)
