"""The figures and the table that any study can have, drawn from its facts and evidence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ecgrepro.analysis.evidence.reading import PROTOCOLS, Evidence
from ecgrepro.analysis.facts import PUBLISHED, TESTS, Chain, Facts, Row, Step
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import figures, phrases
from ecgrepro.report.tables import SPLITS

Drawn = Iterator[tuple[str, Figure]]
STEP_NAMES = {"paper": "Paper's split", "patient": "New people", "recorder": "New recorder"}


def learning_curves(evidence: Evidence, experiments: Mapping[str, str]) -> Figure:
    """Draw the learning curves of experiments under each protocol. `experiments` maps each to its name on the page."""
    panels = {
        f"{label}, {SPLITS[protocol]}": [evidence.history(run) for run in runs]
        for experiment, label in experiments.items()
        for protocol in PROTOCOLS
        if (runs := evidence.runs(experiment, protocol))
    }
    return figures.curves(panels)


def confusions_by_protocol(scores: Mapping[Any, Scores | None], paper: Mapping[str, Any]) -> Figure:
    """Draw a confusion matrix for each protocol that was run."""
    panels = {SPLITS[protocol].capitalize(): own for protocol, own in scores.items() if own}
    return figures.confusions(panels, paper.get("classes", {}))


def each_experiment(facts: Facts, evidence: Evidence, paper: Mapping[str, Any]) -> Drawn:
    """Yield each experiment's confusion matrices and learning curves. This is the default without a figures.py."""
    for experiment in dict(evidence.experiments()):
        yield f"confusion_{experiment}", confusions_by_protocol(evidence.by_protocol(experiment), paper)
        if not any(run.is_estimator for run in evidence.plan.runs if run.experiment == experiment):
            yield f"curves_{experiment}", learning_curves(evidence, {experiment: experiment})


def _step_name(step: Step) -> str:
    separator = ": " if step.test == "recorder" else ", "
    return separator.join(filter(None, [STEP_NAMES[step.test], step.detail]))


def steps_table(chains: Sequence[Chain]) -> list[Row]:
    """Return a table row for each step of each chain of tests.

    The published figure appears only beside the paper's own test, since the paper claims nothing about the others.
    """
    return [
        {
            "Score of": chain.label,
            "Step": _step_name(step),
            (PUBLISHED, "%"): chain.published if index == 0 and step.test == "paper" else None,
            ("Measured", "%"): step.estimate,
            ("Measured", "Change"): step.change,
            "Subjects": step.estimate.subjects,
        }
        for chain in chains
        for index, step in enumerate(chain.steps)
    ]


def _steps_figure(chains: Sequence[Chain]) -> Figure:
    """Draw one panel for each chain of tests, with the published score above our score at each step."""
    heights = [len(chain.steps) + (chain.published is not None) for chain in chains]
    figure = Figure((figures.WIDTH, 0.3 * sum(heights) + 0.45 * len(chains) + 0.5), layout="constrained")
    axes = figure.subplots(len(chains), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axis, chain, height in zip(axes, chains, heights, strict=True):
        names = []
        notes = []
        if chain.published is not None:
            axis.plot(chain.published, 0, "D", color=figures.PUBLISHED_COLOUR, markerfacecolor="white")
            names.append("Published")
            notes.append(f"{chain.published:g}")
        for row, step in enumerate(chain.steps, len(names)):
            colour = figures.PALETTE[TESTS.index(step.test)]
            axis.hlines(row, step.estimate.low, step.estimate.high, color=colour)
            axis.plot(step.estimate.value, row, "o", color=colour)
            names.append(_step_name(step))
            moved = f",  {phrases.points(step.change)}" if step.change else ""
            notes.append(phrases.number(step.estimate) + moved)
        axis.set(ylim=(height - 0.5, -0.5), xlim=(-1, 101))
        axis.set_title(chain.label, loc="left")
        axis.set_yticks(range(height), names)
        right = axis.secondary_yaxis("right")
        right.set_yticks(range(height), notes)
        right.spines["right"].set_visible(False)
        for side in (axis, right):
            side.tick_params(axis="y", length=0)
        axis.grid(axis="x", color="#DDDDDD")
    axes[-1].set_xlabel("percent")
    return figure


def _data_curve_figure(curve: Mapping[str, Any]) -> Figure:
    """Draw the score against the amount of training data, as a percentage of the paper's."""
    figure, axes = figures.grid(1, 1, 3.0, 6.5)
    axis = axes[0, 0]
    shares = [point["of_the_papers"] for point in curve["points"]]
    figures.line_with_intervals(axis, shares, [point["estimate"] for point in curve["points"]])
    if curve["published"] is not None:
        style = {"color": figures.PUBLISHED_COLOUR, "markerfacecolor": "white", "label": "published"}
        axis.plot(100, curve["published"], "D", **style)
    axis.set(xscale="log", xlabel="training samples, in percent of the paper's")
    axis.set_ylabel(f"{curve['metric'].title.lower()} (%)")
    axis.set_xticks([*shares, 100] if shares[-1] < 80 else shares)
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{float(f'{value:.2g}'):g}"))
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.legend(loc="lower right")
    return figure


def draw_shared_figures(facts: Facts) -> Drawn:
    """Yield the step-by-step figure and the data curve, each with its name, if the study has the facts for them."""
    if facts.chains:
        yield "steps", _steps_figure(facts.chains)
    if "data_curve" in facts.found:
        yield "data_curve", _data_curve_figure(facts.found["data_curve"])
