"""What the published pages and the article both say, as plain data that either can lay out."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgrepro.catalogue import DATABASES
from ecgrepro.evaluation.intervals import Estimate
from ecgrepro.report import tables, verdicts
from ecgrepro.report.credits import credit_lines
from ecgrepro.report.summary import TESTS, change_in_words, estimates, lead, overall_stamp, with_notes
from ecgrepro.store import read_json

Study = Mapping[str, Any]
INCOMPLETE = {"no": "In part, or altered", "unknown": "Unconfirmed", "absent": "Missing"}
MAIN_CAUSES = 3
EARLIER_RULE = (
    "These verdicts are from an earlier release, whose rule did not ask for the paper's data and training, so a "
    "“lower” here does not refute a paper. Run the workflow again for today's."
)


def read_study(folder: Path) -> dict[str, Any]:
    """A study's summary and origin, without the settings, which can name folders of the machine."""
    summary, origin = read_json(folder / "summary.json", "summary"), read_json(folder / "provenance.json", "provenance")
    # Earlier releases wrote fewer parts. A summary that lists no exhibits still has its tables beside it.
    found = sorted((folder / "tables").glob("*.csv"))
    exhibits = [{"kind": "table", "name": one.stem, "title": one.stem, "note": ""} for one in found]
    study: dict[str, Any] = {"exhibits": exhibits, "rule": EARLIER_RULE, "new_people": None}
    study |= {"conclusions": [], "departures": [], "classes": {}, "protocols": {}}
    study |= {"method": "", "warning": "", "references": []} | summary
    del study["claims"]
    return study | {
        "request": json.dumps({"preset": json.loads(summary["request"])["preset"]}),
        "origin": {"commit": origin["commit"], "hardware": origin["hardware"], "seed": origin["config"]["seed"]},
    }


def _headlines(study: Study) -> list[tuple[str, ...]]:
    """A row of titles, then the figures, without the columns that would be empty."""
    rows = [["Result", tables.PUBLISHED, *TESTS.values()]]
    for headline in study["headlines"]:
        rows.append([headline["label"], "" if headline["published"] is None else f"{headline['published']:g}"])
        for test, estimate in estimates(headline).items():
            score = f"{estimate.value:.1f} ({tables.interval(estimate)})".removesuffix(" ()") if estimate else ""
            rows[-1].append(", ".join(filter(None, [score, headline[f"{test}_verdict"]])))
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def _main_causes(claims: Sequence[Mapping[str, Any]]) -> str:
    """A cause that only some of the claims have says how many, lest it be read into the others."""
    own = (dict.fromkeys(cause.split(":")[0] for cause in one["causes"]) for one in claims)
    commonest = Counter(cause for causes in own for cause in causes).most_common(MAIN_CAUSES)
    main = [(cause, count) for cause, count in commonest if 2 * count >= len(claims)] or commonest
    return " ".join(cause + f" (for {count} of them)" * (count < len(claims)) + "." for cause, count in main)


def _fate(study: Study) -> dict[str, str]:
    """A paper's row of the first table."""
    claims = {
        outcome: [one for one in study["conclusions"] if one["outcome"] == outcome]
        for outcome in (verdicts.SUPPORTED, verdicts.NOT_SUPPORTED, verdicts.UNTESTED)
    }
    held, failed, untested = claims.values()
    why = _main_causes(untested)
    change = change_in_words(Estimate(*study["new_people"])) if study["new_people"] else "not measured"
    return {
        "Held": " ".join(one["claim"] + " (In a run unlike the paper's.)" * bool(one["causes"]) for one in held) or "–",
        "Did not hold": " ".join(one["claim"] for one in failed) or "–",
        "Untested, and the main reasons": f"{len(untested)} of {len(study['conclusions'])}. {why}" if untested else "–",
        "On new people": change[0].upper() + change[1:],
    }


def _against(study: Study) -> list[str]:
    """A verdict against a paper is never shown without its evidence, which may be narrow."""
    failed = (one for one in study["conclusions"] if one["outcome"] == verdicts.NOT_SUPPORTED)
    return [f"What did not hold in {study['study']}: “{one['claim']}” {one['evidence']}" for one in failed]


def _laid_out(study: Study) -> dict[str, Any]:
    told, origin = with_notes(study["conclusions"]), study["origin"]
    for one in told["claims"]:
        notes = ", ".join(map(str, one["notes"])) + f"; {one['cost']}" * bool(one["cost"])
        one["remark"] = f"({'why' if one['cost'] else 'despite'}: {notes})" * bool(one["notes"])
    needs = f", and {'; '.join(told['needs'])}" * bool(told["needs"])
    names = [f"{code} is " * (code.replace("_", " ") != name) + name for code, name in study["classes"].items()]
    figures = [one for one in study["exhibits"] if one["kind"] == "figure"]
    return {
        **study,
        **told,
        "source": "Not a re-run of a paper." if study["own"] else study["citation"],
        "classes": "; ".join(names),
        "remedy": f"To settle them: a run with the preset and core-hours shown{needs}."
        * any(one["cost"] for one in told["claims"]),
        "fate": _fate(study),
        "against": _against(study),
        "headlines": _headlines(study),
        "limits": [*(f"In this run: {caveat}." for caveat in study["caveats"]), *study["departures"]],
        "main_figures": [one for one in figures if one.get("main", True)],
        "other_figures": [one for one in figures if not one.get("main", True)],
        "main_tables": [one for one in study["exhibits"] if "rows" in one],
        "tables": [one for one in study["exhibits"] if one["kind"] == "table"],
        "short": [row for row in study["coverage"] if row["matches_official"] in INCOMPLETE],
        "origin": f"Seed {origin['seed']}, on {'; '.join(origin['hardware'])}. Commit: {origin['commit']}.",
    }


def digest(studies: Sequence[Study]) -> dict[str, Any]:
    coverage = [row for study in studies for row in study["coverage"]]
    # Studies can come from different copies, and a database is official only if it was so in all.
    official_first = sorted(coverage, key=lambda row: row["matches_official"] != "yes")
    states = {row["database"]: row["matches_official"] for row in official_first}
    copies = {
        text: ", ".join(sorted(name for name in DATABASES if states.get(name) == state))
        for state, text in ({"yes": "The official files"} | INCOMPLETE).items()
    }
    return {
        "stamp": overall_stamp(studies),
        "simulated": any(study["simulated"] for study in studies),
        "lead": lead([study for study in studies if not study["own"]]),
        "rules": list(dict.fromkeys(study["rule"] for study in studies)),
        "papers": [_laid_out(study) for study in studies if not study["own"]],
        "own": [_laid_out(study) for study in studies if study["own"]],
        "copies": {text: names for text, names in copies.items() if names},
        "credits": credit_lines(coverage, [one for study in studies for one in study["references"]]),
    }
