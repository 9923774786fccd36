"""A paper's claims in words, each with what was measured and whether that supports it."""

from collections.abc import Mapping, Sequence

from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import verdicts
from ecgrepro.report.claims import Metric
from ecgrepro.report.page import Page
from ecgrepro.report.summary import change_in_words, spell
from ecgrepro.report.verdicts import Gap, Judgement


def conclude(page: Page, claim: str, evidence: str, judgement: Judgement) -> None:
    judgement = Judgement() if page.simulated else judgement
    is_open = judgement.verdict == verdicts.UNTESTED
    page.conclusions.append(
        {
            "claim": claim,
            "outcome": judgement.verdict,
            "evidence": evidence,
            "causes": [gap.cause for gap in judgement.gaps],
            "needs": [gap.need for gap in judgement.gaps if gap.need and is_open],
            "cost": judgement.cost if is_open else "",
        }
    )


def level(
    page: Page,
    claim: str,
    metric: Metric,
    published: float,
    scores: Scores | None,
    printed_runs: Sequence[float] = (),
    table: str = "",
    gaps: Sequence[Gap] = (),
    remark: str = "",
) -> None:
    """That a figure is reached under the paper's own split."""
    if scores:
        evidence = f"We measure {spell(metric.estimate(scores))} on the paper's split. {remark}".strip()
        figure = page.judge(table, "paper", metric, published, scores, gaps, printed_runs)
        shortfalls = [*page.standing.gaps(scores.experiment, "paper"), *gaps]
        conclude(page, claim, evidence, verdicts.of_level(figure, scores.trainings, shortfalls))


def judge_change(
    page: Page,
    change: Estimate,
    bounds: tuple[float, float],
    scores: Sequence[Scores],
    gaps: Sequence[Gap] = (),
    pooled: Sequence[str] = (),
) -> Judgement:
    experiments = dict.fromkeys([*(one.experiment for one in scores), *pooled])
    found = [gap for experiment in experiments for gap in page.standing.gaps(experiment, "paper")]
    # A class that both sides lack leaves the contest fair, and a shortfall that both have is said once.
    found = [gap._replace(other_contest=False) if gap in page.standing.missing else gap for gap in found]
    distinct = {gap.cause.split(":")[0]: gap for gap in found}
    judgement = verdicts.of_comparison(
        change, *bounds, min(one.trainings for one in scores), [*distinct.values(), *gaps]
    )
    return page.standing.with_cost(judgement, *experiments)


def contest(
    page: Page,
    claim: str,
    metric: Metric,
    sides: Mapping[str, Scores | None],
    *,
    gains: float | None = None,
    loses_at_most: float = verdicts.TOLERANCE_POINTS,
    gaps: Sequence[Gap] = (),
    remark: str = "",
    pooled: Sequence[str] = (),
) -> None:
    """That the first side `gains` on the second, as the paper found, or else that it loses little. In points.

    A gain fails if it is shown to be under half the paper's, and otherwise holds if it is shown at all.
    `pooled` names the experiments behind sides that have several.
    """
    (name, first), (rival, second) = sides.items()
    if not (first and second):
        gap = Gap("This run did not train both sides", other_contest=True)
        conclude(page, claim, "Not measured.", Judgement(verdicts.UNTESTED, [gap]))
        return
    change = metric.difference(first, second)
    bounds = (-loses_at_most, -loses_at_most) if gains is None else (0, gains / 2)
    evidence = (
        f"{metric.title} is {metric.estimate(first).value:.1f}% {name} and {metric.estimate(second).value:.1f}% "
        f"{rival}: {change_in_words(change)}, paired. {remark}"
    ).strip()
    conclude(page, claim, evidence, judge_change(page, change, bounds, [first, second], gaps, pooled))
