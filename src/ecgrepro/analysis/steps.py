"""A score followed step by step: on the paper's split, on unseen patients, and on an external database."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgrepro.analysis.facts import Chain, Step, Test
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import Metric
from ecgrepro.evaluation.paired import count_subject_changes
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import Protocol


@dataclass(frozen=True)
class StepScores:
    """The scores of one test, from which `add_chain` makes a step."""

    test: Test
    scores: Scores | None
    detail: str = ""
    paired: bool = True  # False where more than one thing changes from the previous test


def _mean_training_set_size(judge: Judge, scores: Scores, protocol: Protocol) -> dict[str, int] | None:
    """Return the mean number of distinct samples and of patients in the training sets of an experiment's runs."""
    runs = judge.evidence.runs(scores.experiment or "", protocol)
    parts = [judge.evidence.samples(run, "train")["subject"] for run in runs]
    if not parts:
        return None
    samples, people = np.mean([(len(one), one.nunique()) for one in parts], axis=0)
    return {"samples": round(samples), "people": round(people)}


def add_chain(
    judge: Judge,
    label: str,
    metric: Metric,
    published: float | None,
    stages: Sequence[StepScores],
    is_main: bool = False,
) -> None:
    """Record one metric over a series of tests, with the change at each step.

    A step is compared with the latest earlier step that is not an external test. With `is_main`, the step to unseen
    patients is also recorded as a finding, since its two sides share one cohort and one training method.
    """
    steps: list[Step] = []
    before = None
    for stage in stages:
        if stage.scores is None:
            continue
        estimate = metric.estimate(stage.scores)
        change = None
        if before and stage.test == "recorder":
            change = estimate.minus(metric.estimate(before))
        elif before and stage.paired:
            change = metric.difference(stage.scores, before)
        if is_main and before and change and stage.test == "patient":
            judge.found(
                "new_people",
                label=label,
                before=steps[-1],
                estimate=estimate,
                change=change,
                people=count_subject_changes(stage.scores, before),
                learned_now=_mean_training_set_size(judge, stage.scores, "patient"),
                learned_before=_mean_training_set_size(judge, before, "paper"),
            )
        steps.append(Step(stage.test, stage.detail, estimate, change))
        if stage.test != "recorder":
            before = stage.scores
    judge.facts.chains.append(Chain(label, None if published is None else float(published), steps))
