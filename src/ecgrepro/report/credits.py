"""Credits and citations for the data and the papers that a report uses."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.data.catalogue import PHYSIONET_CREDIT, credits_of

Rows = Sequence[Mapping[str, Any]]


def credits_beyond_coverage(downloaded: Sequence[str], coverage: Rows) -> list[str]:
    """Return the credits for databases that were downloaded but have no row in the coverage table.

    Recorded noise has no subjects, so only the list of downloads shows that it was used.
    """
    return credits_of(set(downloaded) - {row["database"] for row in coverage})


def credit_lines(coverage: Rows, references: Sequence[str]) -> list[str]:
    """Return the citations of the real databases that were used and of PhysioNet, followed by `references`."""
    real = (row for row in coverage if row["subjects_found"] and row["matches_official"] != "simulated")
    databases = credits_of({row["database"] for row in real})
    if databases:
        databases.append(PHYSIONET_CREDIT)
    return list(dict.fromkeys([*databases, *references]))


def authors_of(citation: str) -> str:
    """Return the short form of the authors in a citation of the form: Authors, “Title”, journal, year, doi:…"""
    authors = citation.partition(", “")[0]
    return f"{authors.partition(',')[0]} et al." if "," in authors else authors


def authors_and_year(citation: str) -> str:
    """Return a name such as "Botros et al. 2022", or "" if the citation is not in the form that `authors_of` reads."""
    year = re.search(r"”.*?\b((?:19|20)\d\d)(?![\d/])", citation)
    return f"{authors_of(citation)} {year[1]}" if year else ""


def doi_of(citation: str) -> str:
    return citation.partition("doi:")[2].rstrip(".")
