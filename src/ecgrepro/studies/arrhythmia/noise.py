"""The paper's claim about noise. It gives no strength, so a sweep shows at which ours does as much harm."""

import numpy as np

from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY
from ecgrepro.studies.arrhythmia.measures import THE_PAPERS_ACCURACY, settings_of
from ecgrepro.studies.arrhythmia.plan import clean_twin, sweep_names

CLAIMED_PERCENT = 20
# Each with its column in the paper's Table 5.
MEASURES = {"Mean sensitivity": (MEAN_SENSITIVITY, 1), "One-against-rest accuracy": (THE_PAPERS_ACCURACY, 0)}


def claim(judge: Judge) -> None:
    printed = judge.paper["table5"]
    twin = clean_twin(settings_of(judge.evidence))
    noisy = judge.evidence.scores(f"noise{CLAIMED_PERCENT}", "paper")
    change = printed["noise"][CLAIMED_PERCENT][0] - printed["proposed"][0]
    judge.claim_change("noise", THE_PAPERS_ACCURACY, noisy, judge.evidence.scores(twin, "paper"), change, is_gain=False)
    judge.found("noise", percent=CLAIMED_PERCENT, clean_twin=twin)


def crossing(decibels: list[float], scores: list[float], target: float) -> float | None:
    """The first ratio, from the mildest down, at which a line through the scores falls to `target`."""
    for at in range(len(scores) - 1):
        if scores[at] >= target >= scores[at + 1]:
            return float(np.interp(target, [scores[at + 1], scores[at]], [decibels[at + 1], decibels[at]]))
    return None


def sweep(judge: Judge) -> None:
    names = sweep_names(settings_of(judge.evidence))
    if len(names) < 2:
        return
    rows: dict[float, Row] = {
        one: {SOURCE: measured("paper"), "Signal-to-noise ratio (dB)": f"{one:g}"} for one in names
    }
    theirs: Row = {SOURCE: PUBLISHED}
    curves = {}
    for title, (metric, column) in MEASURES.items():
        estimates = []
        for decibels, name in names.items():
            cell = judge.score(
                "noise sweep", f"{decibels:g} dB", "paper", metric, None, judge.evidence.scores(name, "paper")
            )
            assert isinstance(cell, Estimate)
            rows[decibels][title] = cell
            estimates.append(cell)
        theirs[title] = float(judge.paper["table5"]["noise"][100][column])
        reached = crossing(list(names), [one.value for one in estimates], theirs[title])
        curves[title] = {"estimates": estimates, "published": theirs[title], "reached_at": reached}
    judge.table("noise_sweep", [*rows.values(), theirs])
    judge.found("sweep", decibels=list(names), curves=curves, experiment=names[max(names)])
