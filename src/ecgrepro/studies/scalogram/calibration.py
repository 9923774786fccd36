"""Finds the images that show calibration pulses in place of an ECG, and scores the models with and without them."""

import numpy as np

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.specs import BASELINE
from ecgrepro.studies.scalogram.measures import BY_IMAGE, BY_SUBJECT, MODELS

WINDOWS = "windows500"
TESTS = {"paper": ("Paper's split", BY_IMAGE), "patient": ("Unseen patients", BY_SUBJECT)}


def judge_calibration_pulses(judge: Judge) -> None:
    """Count the windows that are mostly calibration pulses, and score the trained models on the other test images."""
    evidence = judge.evidence
    windows = evidence.dataset(WINDOWS)
    shares = windows.excerpts.get("calibration_share", np.zeros(len(windows.table)))
    pulses = windows.table[shares > 0.5]
    if pulses.empty:
        return
    rows: list[Row] = []
    cnn_accuracies = {}
    for protocol, (test, experiment) in TESTS.items():
        models = {MODELS[model]: (experiment, model) for model in ("network", "svm_pool7")}
        models["1-NN baseline"] = (f"{BASELINE}-on-{experiment}", "network")
        for name, (model_experiment, model) in models.items():
            if not (all_scores := evidence.scores(model_experiment, protocol, model)):  # type: ignore[arg-type]
                continue
            scores_without_pulses = all_scores.only(f"sample not in {pulses.index.tolist()}")
            estimates = {
                "All images": ACCURACY.estimate(all_scores),
                "Without the pulses": judge.score(
                    "calibration",
                    f"{name}, without calibration pulses",
                    protocol,
                    ACCURACY,
                    None,
                    scores_without_pulses,
                ),
            }
            rows.append({"Test": test, "Model": name, **estimates})
            if name == MODELS["network"]:
                cnn_accuracies[protocol] = dict(zip(("all", "without"), estimates.values(), strict=True))
    judge.table("calibration", rows)
    judge.found(
        "calibration",
        mostly=len(pulses),
        wholly=(shares == 1).sum(),
        of_class=windows.table["label"].isin(pulses["label"]).sum(),
        labels=sorted(set(pulses["label"])),
        records=sorted(set(pulses["record"])),
        cnn=cnn_accuracies,
    )
