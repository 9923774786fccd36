"""Scoring several models at every level that their tables allow, beside a baseline and against each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

from ecgrepro.core.errors import UserError
from ecgrepro.data.prediction_table import Predictions
from ecgrepro.data.spellings import class_names
from ecgrepro.data.spreadsheet import abbreviate
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.evaluation.scorecard import Scorecard, at_site, majority_baseline, pooled_by

BASELINE = "majority class"
MOST_SITES = 200
Estimates = Mapping[tuple[str, str], Estimate]


@dataclass(frozen=True)
class ScoredModels:
    """Everything that `ecgrepro score` measured. `level` is "row", "recording" or "patient"."""

    cards: dict[tuple[str, str, str], Scorecard]  # by model, level and site, which is empty for all sites
    differences: dict[tuple[str, str, str], Estimates]  # by the two models and the level
    positive: str | None
    specificity: float
    notes: list[str]


def _levels(predictions: Predictions, notes: list[str]) -> dict[str, Predictions]:
    """Return the rows as they are, and pooled by recording and by patient where that gives another table."""
    levels = {"row": predictions}
    keys = {"patient": ["subject"]} | (
        {"recording": ["subject", "recording"]} if "recording" in predictions.rows else {}
    )
    for level, columns in keys.items():
        pooled = pooled_by(predictions, *columns)
        if pooled is None:
            notes.append(f"There is no score by {level}, because one {level} can have several labels.")
        elif all(len(pooled.rows) != len(other.rows) for other in levels.values()):
            levels[level] = pooled
    return levels


def _positive_class(positive: object, models: Mapping[str, Predictions]) -> str | None:
    if positive is None:
        return None
    classes = [name for predictions in models.values() for name in predictions.classes]
    if (name := class_names(classes, [str(positive)])[str(positive)]) not in classes:
        raise UserError(f"The positive class {positive!r} is not among {abbreviate(sorted(set(classes)))}. Name one.")
    return name


def score_models(models: Mapping[str, Predictions], positive: object, specificity: float) -> ScoredModels:
    """Score each model, its sites and the majority-class baseline, and take the differences between pairs of models."""
    positive_class = _positive_class(positive, models)
    notes = [note for predictions in models.values() for note in predictions.notes]
    cards: dict[tuple[str, str, str], Scorecard] = {}
    for name, predictions in models.items():
        cards |= {(name, level, ""): Scorecard(own, specificity) for level, own in _levels(predictions, notes).items()}
        sites = sorted(predictions.rows["site"].unique()) if "site" in predictions.rows else []
        if len(sites) > MOST_SITES:
            raise UserError(
                f"{name} has {len(sites):,} sites, and the limit is {MOST_SITES}. Merge them, or drop the column."
            )
        for site in sites if len(sites) > 1 else ():
            rows = at_site(predictions, site)
            cards[name, "row", site] = Scorecard(rows, specificity)
    differences: dict[tuple[str, str, str], Estimates] = {}
    for first, second in combinations(models, 2):
        if not cards[first, "row", ""].has_same_samples_as(cards[second, "row", ""]):
            notes.append(f"{first} and {second} are not compared, because their patients, rows or classes differ.")
            continue
        for level in ("row", "recording", "patient"):
            one, other = (cards.get((name, level, "")) for name in (first, second))
            if one and other and one.has_same_samples_as(other):
                differences[first, second, level] = one.minus(other)
    # Models that were tested on the same samples share one baseline.
    baselines: dict[tuple[str, str, str], Scorecard] = {}
    for (name, level, site), card in cards.items():
        at_level = [one for (_, own, _), one in baselines.items() if own == level]
        if not site and not any(map(card.has_same_samples_as, at_level)):
            label = f"{BASELINE} of {name}" if at_level else BASELINE
            baselines[label, level, ""] = Scorecard(majority_baseline(card.predictions), specificity)
    return ScoredModels(cards | baselines, differences, positive_class, specificity, list(dict.fromkeys(notes)))
