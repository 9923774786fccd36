"""The section on a study's int8 exports: what they lose, and what they cost."""

import shutil

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report.claims import ACCURACY
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.sections import read_benchmark
from ecgrepro.store import read_json

ENOUGH_WINDOWS = 100


def _most_lost(exact: Scores, int8: Scores) -> str:
    """Accuracy can hold, or rise, while a rare class is lost."""
    lost = {
        of: exact.estimate("sensitivity", of).value - int8.estimate("sensitivity", of).value for of in exact.present
    }
    worst = max(lost, key=lambda of: lost[of])
    windows = exact.confusion[exact.classes.index(worst)].sum()
    return f"{lost[worst]:.1f}, of {worst} ({windows:,} windows)" if lost[worst] > 0 else "none"


def section(page: Page, results: Results) -> None:
    if not (benchmark := read_benchmark(results)):
        return
    rows, by_class = [], []
    for run in (run for run in results.plan.runs if run.export):
        files = [results.layout.export["int8"], results.layout.card["card"], results.layout.card["c_array"]]
        (folder := page.folder / "models" / run.name).mkdir(parents=True)
        for pattern in files:
            shutil.copy(results.path(run, pattern), folder)
        card = read_json(folder / "card.json", "card")
        exact, int8 = (Scores([results.predictions(run, model)]) for model in ("network", "int8"))
        by_class += [
            {"Model": run.name, "Class": of, "Test windows": int(exact.confusion[exact.classes.index(of)].sum())}
            | {name: own.estimate("sensitivity", of).value for name, own in (("Float", exact), ("int8", int8))}
            for of in exact.present
        ]
        rows.append(
            {
                "Model": run.name,
                "Size (kB)": card["bytes"] / 1000,
                "Float accuracy": exact.estimate("accuracy"),
                "int8 accuracy": page.claim(
                    "all", f"{run.name}/int8", run.fit.protocol, ACCURACY, None, int8, "one fold or seed"
                ),
                "Points lost": exact.estimate("accuracy").value - int8.estimate("accuracy").value,
                "Most sensitivity lost": _most_lost(exact, int8),
                "Same answer (%)": card["scores_percent"]["agreement"],
                "Test windows": int(int8.confusion.sum()),
                "Test subjects": len(int8.counts),
                "Arena (bytes)": card.get("firmware", {}).get("arena_bytes"),
            }
        )
    page.section("Models to take away")
    page.text(
        "Each is in the folder models/ beside this page, as int8.tflite, a C array (model.c) and a card (card.json)."
    )
    note = (
        "The exported file itself, on the whole test part of its own fold, through LiteRT's reference kernels. Losses "
        "are in points. The arena is the memory that TensorFlow Lite Micro needs on this machine."
    )
    page.table("exports", "Full-integer int8 exports", rows, note)
    note = f"Sensitivity in percent. With under {ENOUGH_WINDOWS} windows, one changed answer is more than a point."
    page.table("exports_by_class", "The int8 exports, class by class", by_class, note, folded=True)
    timings = [
        {
            "Runtime": timing["runtime"],
            "Size (kB)": timing["bytes"] / 1000,
            "Parameters": timing["parameters"],
            "Multiply-accumulates": timing["multiply_accumulates"],
            **{("Latency (µs)", name): 1000 * timing[f"{name.lower()}_ms"] for name in ("Mean", "SD", "Median", "P99")},
            "Estimated energy (µJ)": 1000 * timing["estimated_energy_mj"],
        }
        for timing in benchmark["runtimes"]
    ]
    note = (
        f"One window at a time on one thread of {benchmark['hardware']}, "
        f"{len(benchmark['runtimes'][0]['latencies_ms'])} "
        f"times. Energy is not measured: it is a nominal {benchmark['watts']:g} W times the mean latency."
    )
    page.table("benchmark", "Cost of one prediction", timings, note)
