"""The paper gives no strength for its noise, so this shows at which strength ours does as much harm."""

import numpy as np

from ecgrepro.report import figures
from ecgrepro.report.claims import MEAN_SENSITIVITY
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED, SOURCE, measured
from ecgrepro.studies.arrhythmia.plan import sweep_names
from ecgrepro.studies.arrhythmia.terms import BALANCED

MEASURES = {
    "Mean sensitivity": (MEAN_SENSITIVITY, 1),
    "One-against-rest accuracy": (BALANCED["One-against-rest accuracy"], 0),
}


def crossing(decibels: list[float], scores: list[float], target: float) -> float | None:
    """The first ratio, from the mildest down, at which a line through the scores falls to `target`."""
    for at in range(len(scores) - 1):
        if scores[at] >= target >= scores[at + 1]:
            return float(np.interp(target, [scores[at + 1], scores[at]], [decibels[at + 1], decibels[at]]))
    return None


def section(page: Page, results: Results) -> None:
    names, printed = sweep_names(results.settings), page.paper["table5"]["noise"][100]
    if len(names) < 2:
        return
    rows = [
        {SOURCE: measured("paper"), "Signal-to-noise ratio (dB)": f"{decibels:g}"}
        | {
            title: page.claim("noise sweep", f"{decibels:g} dB", "paper", metric, None, results.scores(name, "paper"))
            for title, (metric, _) in MEASURES.items()
        }
        for decibels, name in names.items()
    ]
    figure, axes = figures.grid(1, len(MEASURES), 3.0)
    reached = []
    for axis, (title, (_, column)) in zip(axes.flat, MEASURES.items(), strict=True):
        values, lows, highs, _ = zip(*(row[title] for row in rows), strict=True)
        axis.vlines(list(names), lows, highs, color=figures.PALETTE[0], alpha=0.5)
        axis.plot(list(names), values, "o-", label="measured")
        axis.axhline(printed[column], color=figures.PUBLISHED_COLOUR, linestyle="--", label="published, ratio unknown")
        axis.set(xlabel="signal-to-noise ratio (dB)", ylabel=f"{title.lower()} (%)", xticks=list(names))
        found = crossing(list(names), list(values), printed[column])
        where = f"nowhere from {max(names):g} to {min(names):g} dB" if found is None else f"near {found:.0f} dB"
        reached.append(f"the paper's {title.lower()} of {printed[column]:g}% {where}".replace(" -", " −"))
    axes[0, 0].legend(loc="lower right")
    note = "Noise on every window, on the paper's split, with a network trained for each ratio. Classes weigh equally."
    smaller = page.if_smaller(names[max(names)])
    page.figure("noise_sweep", "Score against the strength of our noise", figure, note + smaller)
    theirs = {SOURCE: PUBLISHED} | {title: float(printed[column]) for title, (_, column) in MEASURES.items()}
    page.table("noise_sweep", "Score at each strength of noise", [*rows, theirs], folded=True)
    page.findings.append(
        f"With noise on every window, we reach {' and '.join(reached)}. The other noise results are at "
        f"{results.settings.noise_snr_db:g} dB.{smaller}".replace(" -", " −")
    )
