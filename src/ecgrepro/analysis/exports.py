"""A study's int8 exports: what they lose, and what they cost."""

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.verdicts import Difference
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.scores import Scores
from ecgrepro.specs import Run


def _by_class(run: Run, exact: Scores, int8: Scores) -> list[Row]:
    return [
        {
            "Model": run.name,
            "Class": of,
            "Test windows": exact.confusion[exact.classes.index(of)].sum(),
            "Float": exact.estimate("sensitivity", of).value,
            "int8": int8.estimate("sensitivity", of).value,
        }
        for of in exact.present
    ]


def _most_lost(exact: Scores, int8: Scores) -> str:
    """Accuracy can hold, or rise, while a rare class is lost."""
    lost = {
        of: exact.estimate("sensitivity", of).value - int8.estimate("sensitivity", of).value for of in exact.present
    }
    worst = max(lost, key=lambda of: lost[of])
    windows = exact.confusion[exact.classes.index(worst)].sum()
    return f"{lost[worst]:.1f}, of {worst} ({windows:,} windows)" if lost[worst] > 0 else "none"


def judge_exports(judge: Judge) -> None:
    evidence = judge.evidence
    timings = evidence.timings
    if timings is None:
        return
    rows: list[Row] = []
    by_class = []
    for run in (run for run in evidence.plan.runs if run.export and run.is_tested):
        card = evidence.notes(run)["card"]
        exact = evidence.scores_of([run])
        int8 = evidence.scores_of([run], "int8")
        assert exact and int8
        by_class += _by_class(run, exact, int8)
        caveat = [Difference("one_fold")]
        rows.append(
            {
                "Model": run.name,
                "Size (kB)": card["bytes"] / 1000,
                "Float accuracy": exact.estimate("accuracy"),
                "int8 accuracy": judge.score("all", f"{run.name}/int8", run.fit.protocol, ACCURACY, None, int8, caveat),
                "Points lost": exact.estimate("accuracy").value - int8.estimate("accuracy").value,
                "Most sensitivity lost": _most_lost(exact, int8),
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
