"""A paper's score step by step: as published, on its split, on new people and on a new recorder."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import TESTS, change_in_words
from ecgrepro.report.tables import PUBLISHED
from ecgrepro.specs import Protocol

PAPERS_SPLIT, NEW_PEOPLE, NEW_RECORDER = TESTS["paper"], "New people", TESTS["recorder"]
NOTE = (
    "Percent, with 95% intervals. Each change is from the step above, with the same network, windows and training "
    "settings, on the people whom both steps tested. A new recorder is compared with new people on a familiar "
    "one: the networks are the same, but the people differ too."
)


class Step(NamedTuple):
    name: str
    estimate: Estimate
    change: Estimate | None
    experiment: str | None


class Chain(NamedTuple):
    title: str
    published: float | None
    steps: list[Step]


def _walk(metric: Metric, tests: Mapping[str, Scores], unpaired: Sequence[str]) -> Iterator[Step]:
    before = None
    for name, scores in tests.items():
        estimate = metric.estimate(scores)
        if name.startswith(NEW_RECORDER):
            yield Step(name, estimate, estimate.minus(metric.estimate(before)) if before else None, None)
        else:
            change = metric.difference(scores, before) if before and name not in unpaired else None
            yield Step(name, estimate, change, scores.experiment)
            before = scores


def add(
    page: Page,
    title: str,
    metric: Metric,
    published: float | None,
    tests: Mapping[str, Scores | None],
    unpaired: Sequence[str] = (),
) -> Chain:
    """`unpaired` names the steps at which more than one thing changes."""
    chain = Chain(title, published, list(_walk(metric, {name: one for name, one in tests.items() if one}, unpaired)))
    page.chains.append(chain)
    return chain


def _learned_from(results: Results, step: Step, protocol: Protocol) -> str | None:
    if not (runs := results.runs(step.experiment or "", protocol)):
        return None
    parts = [results.samples(run, "train")["subject"] for run in runs]
    samples, people = np.mean([(len(one), one.nunique()) for one in parts], axis=0)
    return f"{samples:,.0f} distinct samples of {people:.0f} people"


def drop_on_new_people(page: Page, chain: Chain) -> None:
    """A finding even where the level is untested, since both sides share one cohort and one way of training."""
    for before, step in zip(chain.steps, chain.steps[1:], strict=False):
        if step.name.startswith(NEW_PEOPLE) and step.change:
            page.new_people = step.change
            sizes = _learned_from(page.results, step, "patient"), _learned_from(page.results, before, "paper")
            less = " A network learned from about {}, against {}.".format(*sizes) if all(sizes) else ""
            page.findings.append(
                f"{chain.title} is {step.estimate.value:.1f}% on new people, against {before.estimate.value:.1f}% "
                f"({before.name[0].lower()}{before.name[1:]}). On the {step.change.subjects} people in both tests, "
                f"that is {change_in_words(step.change)}.{less}"
            )


def _colour(name: str) -> str:
    return figures.PALETTE[2 if name.startswith(NEW_RECORDER) else 1 if name.startswith(NEW_PEOPLE) else 0]


def _picture(chains: Sequence[Chain]) -> Figure:
    heights = [len(chain.steps) + (chain.published is not None) for chain in chains]
    figure = Figure((figures.WIDTH, 0.3 * sum(heights) + 0.45 * len(chains) + 0.5), layout="constrained")
    axes = figure.subplots(len(chains), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axis, chain, height in zip(axes, chains, heights, strict=True):
        names, notes = [], []
        if chain.published is not None:
            axis.plot(chain.published, 0, "D", color=figures.PUBLISHED_COLOUR, markerfacecolor="white")
            names, notes = [PUBLISHED], [f"{chain.published:g}"]
        for row, (name, estimate, change, _) in enumerate(chain.steps, len(names)):
            axis.hlines(row, estimate.low, estimate.high, color=_colour(name))
            axis.plot(estimate.value, row, "o", color=_colour(name))
            names.append(name)
            moved = f",  change {change.value:+.1f} ({change.low:+.0f} to {change.high:+.0f})" if change else ""
            notes.append(f"{estimate.value:.1f}{moved}".replace("-", "−"))
        axis.set(ylim=(height - 0.5, -0.5), xlim=(-1, 101))
        axis.set_title(chain.title, loc="left")
        axis.set_yticks(range(height), names)
        right = axis.secondary_yaxis("right")
        right.set_yticks(range(height), notes)
        right.spines["right"].set_visible(False)
        for side in (axis, right):
            side.tick_params(axis="y", length=0)
        axis.grid(axis="x", color="#DDDDDD")
    axes[-1].set_xlabel("percent")
    return figure


def _published(chain: Chain, step: Step) -> float | None:
    """Only beside the paper's own test, since it claims nothing of the others."""
    its_test = step is chain.steps[0] and step.name.startswith(PAPERS_SPLIT)
    return float(chain.published) if chain.published and its_test else None


def section(page: Page, results: Results) -> None:
    """It opens the page, though the audits that it draws on come later."""
    if not page.chains:
        return
    later, page.blocks = page.blocks, []
    page.section("Step by step")
    page.figure("steps", "Where the score is lost", _picture(page.chains), NOTE)
    rows: list[dict[Any, Any]] = [
        {"Score of": chain.title, "Step": step.name, (PUBLISHED, "%"): _published(chain, step)}
        | {("Measured", "%"): step.estimate, ("Measured", "Change"): step.change, "Subjects": step.estimate.subjects}
        for chain in page.chains
        for step in chain.steps
    ]
    page.table("steps", "The steps, as a table", rows, folded=True)
    page.blocks += later
