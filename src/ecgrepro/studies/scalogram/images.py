"""Figures 1 and 3 to 5, and Table 2: the images and the network."""

from ecgrepro.report import diagram, paper_tables
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.studies.scalogram import pictures
from ecgrepro.studies.scalogram.plan import BEST, STFT
from ecgrepro.studies.scalogram.settings import LENGTHS, WAVELETS
from ecgrepro.studies.scalogram.terms import BY_IMAGE


def section(page: Page, results: Results) -> None:
    page.section("Images and network")
    panels = {
        f"{wavelet}, {length} samples": results.dataset(f"{wavelet}{length}").x[0].copy()
        for wavelet in WAVELETS
        for length in LENGTHS
    }
    first = results.dataset(BEST).table.iloc[0]
    note = (
        f"The start of {first['database']} record {first['record']}, as the networks see it. Time runs to the "
        "right; high frequencies are on top."
    )
    page.figure("figure1", "Figure 1. Scalograms", pictures.images(panels, len(LENGTHS)), note)
    panels = {name: results.dataset(STFT).x[row] for name, row in results.examples(STFT).items()}
    page.figure(
        "figure3",
        "Figure 3. STFT images",
        pictures.images(panels, len(panels)),
        "Time runs to the right, and frequency up from 0 to 64 Hz. A level line near the top is mains hum.",
    )
    first_run = results.runs(BY_IMAGE, "paper")[0]
    diagram.networks(page, "Figures 4 and 5. The CNN, and where its heads read it", {"CNN": first_run})
    built = {layer["name"]: layer for layer in results.training(first_run)["layers"]}
    rows = [
        paper_tables.layer_row(name, {"Output": paper_tables.shape(shape)}, built[name])
        for name, shape in page.paper["table2"].items()
    ]
    note = "Each convolution is followed by batch normalisation and a ReLU."
    page.table("table2", "Table 2. The CNN's layers", rows, note)
