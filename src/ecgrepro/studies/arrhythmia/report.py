"""De Melo Ribeiro et al.'s claims, and the order of their tables and figures."""

from typing import Any

from ecgrepro.evaluation.scores import Scores
from ecgrepro.report import conclusions, diagram, steps, verdicts
from ecgrepro.report.claims import MEAN_SENSITIVITY
from ecgrepro.report.page import Page
from ecgrepro.report.results import PROTOCOLS, Results
from ecgrepro.report.summary import spell
from ecgrepro.studies.arrhythmia import cohort, errors, speed, sweep, tables
from ecgrepro.studies.arrhythmia.plan import clean_twin
from ecgrepro.studies.arrhythmia.terms import BALANCED, MEANS, PRECISIONS, placings_of

# DS1 and DS2 hold only a handful of Q beats, which must not decide a fifth of a mean.
WITHOUT_Q = "part == 'test' and label != 'Q'"
FOUR = "Mean sensitivity of N, S, V and F"


def _four_classes(results: Results, placing: str) -> dict[Any, Scores | None]:
    return {protocol: results.scores(placing, protocol, rows=WITHOUT_Q) for protocol in PROTOCOLS}


def _headlines(page: Page, results: Results) -> None:
    model, (accuracy, sensitivity, *_) = (
        "int8" if results.settings.export else "network",
        page.paper["table5"]["proposed"],
    )
    for placing, name in placings_of(results).items():
        label, as_published = f"{name} {PRECISIONS[model]}", {"paper": results.scores(placing, "paper", model)}
        page.headline(f"Mean sensitivity of five classes, {label}", MEAN_SENSITIVITY, sensitivity, as_published)
        page.headline(f"{FOUR}, {name} float", MEAN_SENSITIVITY, None, _four_classes(results, placing))
        page.headline(
            f"One-against-rest accuracy, classes weighted equally, {label}",
            BALANCED["One-against-rest accuracy"],
            accuracy,
            as_published,
        )


def _noise_claim(page: Page, results: Results) -> None:
    settings, printed = results.settings, page.paper["table5"]
    percent, loss = 20, round(printed["proposed"][0] - printed["noise"][20][0], 1)
    conclusions.contest(
        page,
        f"It stands noise: with noise on {percent}% of the windows, accuracy falls by only about {loss:g} points.",
        BALANCED["One-against-rest accuracy"],
        {
            "with noise": results.scores(f"noise{percent}", "paper"),
            "without": results.scores(clean_twin(settings), "paper"),
        },
        loses_at_most=loss + verdicts.TOLERANCE_POINTS,
        remark=f"The strength of our noise is our own choice ({settings.noise_snr_db:g} dB), so the two falls cannot "
        "be compared.".replace("(-", "(−"),
    )


def _class_by_class(scores: Scores) -> str:
    """A mean over classes hides how few windows some of them rest on."""
    sizes = scores.frames[0]["label"].value_counts()
    parts = (f"{of} {scores.estimate('sensitivity', of).value:.1f}% of {sizes[of]:,}" for of in scores.present)
    return f"It finds {', '.join(parts)} test windows."


def _both_weighings(page: Page, scores: Scores) -> None:
    plain, equal = (terms["One-against-rest accuracy"].estimate(scores).value for terms in (MEANS, BALANCED))
    page.findings.append(
        f"The paper's one-against-rest accuracy is {page.paper['table5']['proposed'][0]:g}%, in class shares that it "
        f"does not give. Ours is {plain:.1f}% in the database's shares, and {equal:.1f}% with classes weighted equally."
    )


def _claims(page: Page, results: Results) -> None:
    (placing, name), *others = placings_of(results).items()
    exact, int8 = (results.scores(placing, "paper", model) for model in PRECISIONS)
    sensitivity, remark = page.paper["table5"]["proposed"][1], f"That is with {name} windows."
    if int8:
        remark += f" {_class_by_class(int8)}"
        _both_weighings(page, int8)
    for other, title in others:
        if found := results.scores(other, "paper", "int8"):
            mean = spell(MEAN_SENSITIVITY.estimate(found))
            remark += f" With {title} windows, which need no beat detector, the mean is {mean}."
    claim = f"The int8 network has a mean sensitivity of {sensitivity:g}% over five classes."
    conclusions.level(page, claim, MEAN_SENSITIVITY, sensitivity, int8, remark=remark)
    conclusions.contest(
        page,
        "Quantizing it to int8 loses almost nothing.",
        MEAN_SENSITIVITY,
        {"in int8": int8, "in float": exact},
        loses_at_most=page.paper["int8_loss"],
        remark=f"To hold, the interval must rule out a loss of more than {page.paper['int8_loss']:g}, the gap between "
        "the paper's float Table 3 and its int8 Table 5. Its text reports a loss of at most 0.3 in accuracy.",
    )
    four = _four_classes(results, placing)
    tests = {
        f"{steps.PAPERS_SPLIT}, five classes, int8": int8,
        f"{steps.PAPERS_SPLIT}, without Q, float": four["paper"],
        f"{steps.NEW_PEOPLE}, without Q, float": four["patient"],
    }
    chain = steps.add(
        page, f"Mean sensitivity on {name} windows", MEAN_SENSITIVITY, sensitivity, tests, list(tests)[:2]
    )
    steps.drop_on_new_people(page, chain)
    _noise_claim(page, results)


def _network(page: Page, results: Results) -> None:
    page.section("The network")
    diagram.networks(page, "Figure 3. The residual network", {"Float network": results.plan.runs[0]})


def write(page: Page, results: Results) -> None:
    parts = (_claims, _headlines, tables.new_patients, cohort.section, tables.by_class, errors.clean, errors.noisy)
    for part in (*parts, sweep.section, tables.beside_other_work, _network, speed.section):
        part(page, results)
