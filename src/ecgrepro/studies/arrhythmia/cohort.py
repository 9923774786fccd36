"""Table 1, Figure 2 and the appendix: the classes and their counts."""

import numpy as np
import pandas as pd

from ecgrepro.report import figures
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED
from ecgrepro.signals.aami import SYMBOLS
from ecgrepro.studies.arrhythmia import pictures
from ecgrepro.studies.arrhythmia.plan import CLASSES
from ecgrepro.studies.arrhythmia.terms import placings_of


def section(page: Page, results: Results) -> None:
    placings, appendix = placings_of(results), page.paper["appendix"]
    counts = {name: results.dataset(placing).table["label"].value_counts() for placing, name in placings.items()}
    totals = np.sum(list(appendix.values()), axis=0)
    rows = [
        {
            "Class": of,
            "Beats": page.paper["table1"][of],
            "Symbols": " ".join(SYMBOLS[of]),
            (PUBLISHED, "Appendix beats"): int(total),
        }
        | {("Measured windows", name): int(own.get(of, 0)) for name, own in counts.items()}
        for of, total in zip(CLASSES, totals, strict=True)
    ]
    page.section("Classes")
    note = (
        f"The paper's text counts {page.paper['segments']:,} windows. Its appendix has {totals.sum():,} beats, which "
        f"is that and its {totals.sum() - page.paper['segments']:,} test windows: so it seems to take one window "
        "a beat."
    )
    page.table("table1", "Table 1. The AAMI classes", rows, note)
    first = results.dataset(next(iter(placings)))
    examples = {
        f"{of}: record {first.table['record'][row]}": (first.x[row], first.meta["rate"])
        for of, row in results.examples(next(iter(placings))).items()
    }
    page.figure("table1_examples", "Table 1. A window of each class", figures.traces(examples, "mV", columns=5))
    series = {"published (appendix)": list(totals)} | {
        f"measured, {name}": [own.get(of, 0) for of in CLASSES] for name, own in counts.items()
    }
    page.figure("figure2", "Figure 2. Class counts", pictures.class_counts(series))
    if "beat" in placings:
        table = results.dataset("beat").table
        ours = pd.crosstab(table["record"], table["label"]).reindex(columns=CLASSES, fill_value=0)
        records = [
            {"Record": record}
            | {(PUBLISHED, of): count for of, count in zip(CLASSES, appendix.get(record, ()), strict=False)}
            | {("Measured", of): int(count) for of, count in found.items()}
            for record, found in ours.iterrows()
        ]
        note = (
            "The paper counts 107's paced beats as N, and the escape beats of 124, 201, 222 and 223 as S. We leave out "
            "beats whose window meets a faulty second or a record's end."
        )
        page.table("appendix", "Appendix. Beats in each record", records, note, folded=True)
