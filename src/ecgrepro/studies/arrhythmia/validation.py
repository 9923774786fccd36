"""Measures the effect of setting validation beats aside before oversampling, so early stopping can see overfitting."""

from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import MEAN_SENSITIVITY
from ecgrepro.studies.arrhythmia.measures import placings_of
from ecgrepro.studies.arrhythmia.plan import VALIDATION_FIRST


def judge_validation_order(judge: Judge) -> None:
    """Compare validation sets drawn before and after oversampling, on the same test beats.

    Both validation sets are balanced, so their accuracy is also their mean sensitivity.
    """
    evidence = judge.evidence
    validation_first = evidence.scores(VALIDATION_FIRST, "paper")
    if validation_first is None:
        return
    experiments = {"as_published": next(iter(placings_of(evidence))), "validation_first": VALIDATION_FIRST}
    as_published = evidence.by_protocol(experiments["as_published"])["paper"]
    runs = {order: evidence.runs(experiment, "paper") for order, experiment in experiments.items()}
    judge.found(
        "validation_order",
        as_published=MEAN_SENSITIVITY.estimate(as_published),
        validation_first=judge.score(
            "validation", "validation set first", "paper", MEAN_SENSITIVITY, None, validation_first
        ),
        change=MEAN_SENSITIVITY.difference(validation_first, as_published),
        curves={
            order: [100 * evidence.history(run)["validation_accuracy"].to_numpy() for run in order_runs]
            for order, order_runs in runs.items()
        },
        kept={
            order: [evidence.training(run)["candidates"][0]["kept_epoch"] for run in order_runs]
            for order, order_runs in runs.items()
        },
    )
