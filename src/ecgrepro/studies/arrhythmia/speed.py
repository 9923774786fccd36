"""Table 2 and Figure 9: the time for one prediction."""

from ecgrepro.report import sections
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.tables import PUBLISHED, SOURCE
from ecgrepro.studies.arrhythmia import pictures


def section(page: Page, results: Results) -> None:
    if not (benchmark := sections.read_benchmark(results)):
        return
    columns = ("Device", "Model", "Mean (ms)", "SD (ms)", "Estimated energy (mJ)", "Size (kB)")
    rows = [
        {SOURCE: PUBLISHED, **sections.published_cells(dict(zip(columns, device, strict=True)))}
        for device in page.paper["devices"]
    ]
    for timing in benchmark["runtimes"]:
        values = (
            benchmark["hardware"],
            timing["runtime"],
            f"{timing['mean_ms']:.3f}",
            f"{timing['sd_ms']:.3f}",
            timing["estimated_energy_mj"],
            timing["bytes"] / 1000,
        )
        rows.append({SOURCE: "Measured", **dict(zip(columns, values, strict=True))})
    page.section("Speed")
    page.table(
        "table2",
        "Table 2. Time for one prediction",
        rows,
        "The devices differ, so the times neither confirm nor refute the paper's. Our files have no tensor names, "
        "which saves several kB.",
    )
    note = f"Measured on {benchmark['hardware']}: quartiles, with whiskers at 1 and 99%. Published: mean and SD."
    page.figure("figure9", "Figure 9. Latency", pictures.latencies(benchmark, page.paper["devices"]), note)
