"""Figures 5 to 8 and Table 4: where the errors fall, and what quantization and noise do to them."""

from ecgrepro.report import figures, sections
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.tables import SPLITS
from ecgrepro.specs import Protocol
from ecgrepro.studies.arrhythmia import pictures
from ecgrepro.studies.arrhythmia.plan import clean_twin
from ecgrepro.studies.arrhythmia.terms import placings_of


def _kept_epochs(results: Results, placing: str, protocol: Protocol) -> str:
    trainings = map(results.training, results.runs(placing, protocol))
    return ", ".join(str(one["candidates"][0]["kept_epoch"]) for one in trainings)


def clean(page: Page, results: Results) -> None:
    placings = placings_of(results)
    cases = {
        f"{name}, {SPLITS[protocol]}": (placing, protocol)
        for placing, name in placings.items()
        for protocol in PROTOCOLS
    }
    floats = {title: found for title, case in cases.items() if (found := results.scores(*case))}
    trainings = max(scores.trainings for scores in floats.values())
    page.figure(
        "figure5",
        "Figure 5. Confusion matrices of the float network",
        figures.confusions(floats),
        "Test windows, and their share of each true class."
        + f" Counts are summed over {trainings} trainings, tested on the same windows." * (trainings > 1),
    )
    runs = {title: results.runs(*case)[0] for title, case in cases.items()}
    embedded = {title: (results.features(run, "features"), results.predictions(run)) for title, run in runs.items()}
    note = (
        f"Up to {pictures.TSNE_PER_CLASS} test windows a class, coloured by their true class. In DS2, S and F are "
        "mostly one person each, so an island there may be a person, not a class that was learned."
    ) + " It shows the first training." * (trainings > 1)
    page.figure("figure6", "Figure 6. t-SNE of the 32-unit layer", pictures.embeddings(embedded), note)
    pairs = {title: (found, floats[title]) for title, case in cases.items() if (found := results.scores(*case, "int8"))}
    if pairs:
        page.figure(
            "figure7",
            "Figure 7. What quantization changes",
            figures.differences(pairs),
            "int8 minus float, in points of each true class, whose windows are counted in brackets.",
        )
    for placing, name in placings.items():
        kept = " and ".join(f"{_kept_epochs(results, placing, protocol)} ({protocol})" for protocol in PROTOCOLS)
        note = (
            f"The epochs kept were {kept}. Under the paper protocol, most validation windows are copies of "
            "training ones."
        )
        sections.learning_curves(page, f"curves_{placing}", f"Learning curves, {name} windows", {placing: name}, note)


def noisy(page: Page, results: Results) -> None:
    settings = results.settings
    if not settings.noise_percents:
        return
    page.section("With noise")
    noisy = results.dataset(f"noise{max(settings.noise_percents)}")
    origin = "Recorded noise from nstdb, with synthetic mains," if settings.recorded_noise else "Synthetic noise"
    note = f"{origin} at a signal-to-noise ratio of {settings.noise_snr_db:g} dB."
    page.figure(
        "table4",
        "Table 4. The four kinds of noise",
        pictures.noise_examples(results.dataset(settings.noise_windows), noisy),
        note,
    )
    pairs = {
        f"{percent}% noisy, {SPLITS[protocol]}": (after, before)
        for protocol in PROTOCOLS
        for percent in settings.noise_percents
        if (after := results.scores(f"noise{percent}", protocol))
        and (before := results.scores(clean_twin(settings), protocol))
    }
    note = "Trained and tested with noise, minus without, in points of each true class. Small changes may be chance."
    note += page.if_smaller(clean_twin(settings))
    page.figure("figure8", "Figure 8. What noise changes", figures.differences(pairs, columns=3), note)
