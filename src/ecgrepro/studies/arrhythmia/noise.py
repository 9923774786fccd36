"""Judges the paper's claim about noise.

The paper gives no signal-to-noise ratio, so a sweep finds the ratio at which our noise does as much harm as theirs.
"""

import numpy as np

from ecgrepro.analysis.facts import PUBLISHED, SOURCE, Row, measured
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY
from ecgrepro.studies.arrhythmia.measures import ONE_AGAINST_REST_ACCURACY, settings_of
from ecgrepro.studies.arrhythmia.plan import noise_free_experiment, sweep_names

CLAIMED_PERCENT = 20
# Each metric is paired with the index of its column in the paper's Table 5.
MEASURES = {"Mean sensitivity": (MEAN_SENSITIVITY, 1), "One-against-rest accuracy": (ONE_AGAINST_REST_ACCURACY, 0)}


def judge_noise_claim(judge: Judge) -> None:
    """Judge the claim that noise on 20% of the windows barely changes the accuracy."""
    printed = judge.paper["table5"]
    clean_experiment = noise_free_experiment(settings_of(judge.evidence))
    noisy = judge.evidence.scores(f"noise{CLAIMED_PERCENT}", "paper")
    change = printed["noise"][CLAIMED_PERCENT][0] - printed["proposed"][0]
    judge.claim_change(
        "noise",
        ONE_AGAINST_REST_ACCURACY,
        noisy,
        judge.evidence.scores(clean_experiment, "paper"),
        change,
        is_gain=False,
    )
    judge.found("noise", percent=CLAIMED_PERCENT, clean_twin=clean_experiment)


def snr_at_score(decibels: list[float], scores: list[float], target: float) -> float | None:
    """Return the first signal-to-noise ratio at which the scores fall to `target`, or None if they never do.

    The ratios run from the mildest noise to the strongest, and the scores are interpolated linearly between them.
    """
    for index in range(len(scores) - 1):
        if scores[index] >= target >= scores[index + 1]:
            return float(np.interp(target, [scores[index + 1], scores[index]], [decibels[index + 1], decibels[index]]))
    return None


def judge_noise_sweep(judge: Judge) -> None:
    """Record the scores at each signal-to-noise ratio, and the ratio at which they fall to the published scores."""
    names = sweep_names(settings_of(judge.evidence))
    if len(names) < 2:
        return
    rows: dict[float, Row] = {
        one: {SOURCE: measured("paper"), "Signal-to-noise ratio (dB)": f"{one:g}"} for one in names
    }
    published_row: Row = {SOURCE: PUBLISHED}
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
        published_row[title] = float(judge.paper["table5"]["noise"][100][column])
        reached = snr_at_score(list(names), [one.value for one in estimates], published_row[title])
        curves[title] = {"estimates": estimates, "published": published_row[title], "reached_at": reached}
    judge.table("noise_sweep", [*rows.values(), published_row])
    judge.found("sweep", decibels=list(names), curves=curves, experiment=names[max(names)])
