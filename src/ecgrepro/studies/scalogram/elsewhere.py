"""Table 14 and Figure 10: the same CNN on other sets."""

from ecgrepro.report import conclusions, figures, paper_tables, sections
from ecgrepro.report.claims import ACCURACY
from ecgrepro.report.page import Page
from ecgrepro.report.paper_tables import Line
from ecgrepro.report.results import Results
from ecgrepro.report.tables import SOURCE
from ecgrepro.report.verdicts import Gap
from ecgrepro.studies.scalogram.terms import both, metrics_of

NAMES = {"cifar_10": "CIFAR-10", "brain_ct": "Brain CT", "ptb": "PTB", "ecg": "The three ECG classes"}
THROUGH_JPEG = Gap("Our CIFAR-10 went through JPEG, so these are not the official pixels", "CIFAR-10 as PNG files")


def _folder(page: Page, results: Results, name: str) -> paper_tables.Rows:
    title, printed = NAMES.get(name, name), page.paper["table14"].get(name) if name in NAMES else None
    if name not in results.settings.image_folders:
        remedy = f"Not run: no copy was named in the setting scalogram.image_folders.{name}."
        return [paper_tables.quoted({"Set": title}, metrics_of(), printed or ()) | {"Note": remedy}]
    dataset, scores = results.dataset(f"folder_{name}"), results.scores(f"folder_{name}_cnn_80_20", "paper")
    gaps, parts = [THROUGH_JPEG] * (name == "cifar_10" and "JPEG" in dataset.meta["formats"]), dataset.table["record"]
    note = (
        f"{len(dataset.classes)} classes; {(parts == 'train').sum():,} pictures to train and "
        f"{(parts == 'test').sum():,} to test, at {results.settings.folder_image_size} pixels a side."
    ) + "".join(f" {gap.cause}." for gap in gaps)
    rows = paper_tables.compared(
        page, "14", [Line({"Set": title}, title, metrics_of(), printed, {"paper": scores}, gaps)]
    )
    if printed:
        claim = f"The CNN is {printed[-1]:g}% accurate on {title}."
        conclusions.level(page, claim, ACCURACY, printed[-1], scores, table="14", gaps=gaps)
    return [*rows[:-1], rows[-1] | {"Note": note}]


def section(page: Page, results: Results) -> None:
    printed, folders = page.paper["table14"], results.settings.image_folders
    ptb = {"paper": results.scores("ptb_cnn_80_20", "paper"), "patient": results.scores("ptb_cnn_subjects", "patient")}
    lines = [
        Line({"Set": NAMES[name]}, f"CNN on {NAMES[name]}", metrics_of(), printed[name], scores)
        for name, scores in (("ecg", both(results, "network")), ("ptb", ptb))
    ]
    rows = paper_tables.compared(page, "14", lines)
    conclusions.level(
        page,
        f"The CNN is {printed['ptb'][-1]:g}% accurate on PTB.",
        ACCURACY,
        printed["ptb"][-1],
        ptb["paper"],
        table="14",
    )
    for name in dict.fromkeys(["cifar_10", "brain_ct", *folders]):
        rows += _folder(page, results, name)
    page.section("The same CNN on other sets")
    note = "Percent; means over classes. PTB is healthy against infarction." + (
        " A folder does not say whose each picture is, so one person may be on both sides of its split, and its "
        "intervals count every picture as independent."
    ) * bool(set(folders) - {"cifar_10"})
    page.table("table14", "Table 14. The CNN on other sets", [{"Set": None, SOURCE: None} | row for row in rows], note)
    sections.confusions(page, "confusion_ptb", "Confusion matrices on PTB", ptb)
    for name in folders:
        scores = results.scores(f"folder_{name}_cnn_80_20", "paper")
        assert scores
        title, cifar = f"Confusion matrix on {NAMES.get(name, name)}", name == "cifar_10"
        lossy = cifar and "JPEG" in results.dataset(f"folder_{name}").meta["formats"]
        page.figure(
            "figure10" if cifar else f"confusion_folder_{name}",
            "Figure 10. " * cifar + title,
            figures.large_confusion(scores),
            "Test pictures." + f" {THROUGH_JPEG.cause}." * lossy + page.if_smaller(scores.experiment),
            source=f"Pictures from {NAMES.get(name, name)}",
        )
