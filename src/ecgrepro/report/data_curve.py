"""Score against the amount of training data, which shows what a partial copy of a paper's data costs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import TESTS, change_in_words

OF_THE_PAPERS = "Share of the paper's (%)"


def _picture(rows: list[dict[str, Any]], metric: Metric, published: float | None) -> Figure:
    figure, axes = figures.grid(1, 1, 3.0, 6.5)
    axis, shares = axes[0, 0], [row[OF_THE_PAPERS] for row in rows]
    values, lows, highs, _ = zip(*(row[metric.title] for row in rows), strict=True)
    axis.vlines(shares, lows, highs, color=figures.PALETTE[0], alpha=0.5)
    axis.plot(shares, values, "o-", label="measured")
    if published is not None:
        axis.plot(100, published, "D", color=figures.PUBLISHED_COLOUR, markerfacecolor="white", label="published")
    axis.set(xscale="log", xlabel="training samples, in percent of the paper's", ylabel=f"{metric.title.lower()} (%)")
    axis.set_xticks([*shares, *[100] * (shares[-1] < 80)])
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{float(f'{value:.2g}'):g}"))
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.legend(loc="lower right")
    return figure


def section(page: Page, results: Results, metric: Metric, published: float | None) -> None:
    if (frame := results.audit("less_data")) is None:
        return
    audit = results.plan.audits["less_data"]
    runs = results.plan.audited(audit)
    pooled = runs[0].fit.split.method == "subject_folds"
    found = {share: [own for _, own in frame[frame["case"] == str(share)].groupby("fold")] for share in audit.shares}
    found[1.0] = [results.predictions(run) for run in runs]
    scores = {share: Scores([pd.concat(frames)] if pooled else frames) for share, frames in found.items()}
    samples = float(np.mean([len(results.split(run)["train"]) for run in runs]))
    rows = [
        {
            "Share of ours (%)": 100 * share,
            "Training samples": round(share * samples),
            OF_THE_PAPERS: 100 * share * samples / page.paper["scale"]["training_samples"],
            metric.title: page.claim(
                "data curve", f"{share:g} of our training data", audit.protocol, metric, None, own
            ),
            "Paired change": None if share == 1 else metric.difference(own, scores[1.0]),
        }
        for share, own in scores.items()
    ]
    note = (
        f"{TESTS[audit.protocol]}, {len(runs)} splits. Samples are dropped at random within each class, and the epochs "
        "stay the same, so less data also means fewer steps. It cannot show what more subjects would add."
    )
    page.section("What less data costs")
    page.figure("data_curve", "Score against the amount of training data", _picture(rows, metric, published), note)
    page.table("data_curve", "Score at each amount of training data", rows, folded=True)
    page.findings.append(
        f"{'For new patients, we' if audit.protocol == 'patient' else 'We'} train on {rows[-1][OF_THE_PAPERS]:.0f}% as "
        f"many samples as the paper. With {audit.shares[0]:.0%} of ours, "
        f"{metric.title.lower()} shows {change_in_words(rows[0]['Paired change'])}."
    )
