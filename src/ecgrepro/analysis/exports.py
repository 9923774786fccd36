"""The accuracy that a study's models lose when exported to int8, and their size, latency and estimated energy."""

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import Run


def _sensitivity_rows(run: Run, float_scores: Scores, int8: Scores) -> list[Row]:
    """Return a table row for each class, with its sensitivity before and after quantisation."""
    return [
        {
            "Model": run.name,
            "Class": of,
            "Test windows": float_scores.confusion[float_scores.classes.index(of)].sum(),
            "Float": float_scores.estimate("sensitivity", of).value,
            "int8": int8.estimate("sensitivity", of).value,
        }
        for of in float_scores.present
    ]


def _describe_worst_loss(float_scores: Scores, int8: Scores) -> str:
    """Describe the largest loss of sensitivity in any class, since accuracy can hide the loss of a rare class."""
    lost = {
        of: float_scores.estimate("sensitivity", of).value - int8.estimate("sensitivity", of).value
        for of in float_scores.present
    }
    worst = max(lost, key=lambda of: lost[of])
    windows = float_scores.confusion[float_scores.classes.index(worst)].sum()
    return f"{lost[worst]:.1f}, of {worst} ({windows:,} windows)" if lost[worst] > 0 else "none"


def judge_exports(judge: Judge) -> None:
    """Record the tables that compare each int8 export with its float network, and the latency benchmark."""
    evidence = judge.evidence
    timings = evidence.timings
    if timings is None:
        return
    rows: list[Row] = []
    by_class = []
    for run in (run for run in evidence.plan.runs if run.export and run.is_tested):
        card = evidence.notes(run)["card"]
        float_scores = evidence.scores_of([run])
        int8 = evidence.scores_of([run], "int8")
        assert float_scores and int8
        by_class += _sensitivity_rows(run, float_scores, int8)
        caveat = [Difference("one_fold")]
        rows.append(
            {
                "Model": run.name,
                "Size (kB)": card["bytes"] / 1000,
                "Float accuracy": float_scores.estimate("accuracy"),
                "int8 accuracy": judge.score("all", f"{run.name}/int8", run.fit.protocol, ACCURACY, None, int8, caveat),
                "Points lost": float_scores.estimate("accuracy").value - int8.estimate("accuracy").value,
                "Most sensitivity lost": _describe_worst_loss(float_scores, int8),
                "Same answer (%)": card["scores_percent"]["agreement"],
                "Test windows": int8.confusion.sum(),
                "Test subjects": len(int8.subjects),
                "Arena (bytes)": card.get("firmware", {}).get("arena_bytes"),
            }
        )
    judge.table("exports", rows)
    judge.table("exports_by_class", by_class)
    rows = [
        {
            "Runtime": timing["runtime"],
            "Size (kB)": timing["bytes"] / 1000,
            "Parameters": timing["parameters"],
            "Multiply-accumulates": timing["multiply_accumulates"],
            **{("Latency (µs)", name): 1000 * timing[f"{name.lower()}_ms"] for name in ("Mean", "SD", "Median", "P99")},
            "Estimated energy (µJ)": 1000 * timing["estimated_energy_mj"],
        }
        for timing in timings["runtimes"]
    ]
    judge.table("benchmark", rows)
    runs = len(timings["runtimes"][0]["latencies_ms"])
    judge.found("timings", hardware=timings["hardware"], watts=timings["watts"], runs=runs)
