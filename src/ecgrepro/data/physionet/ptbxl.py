"""PTB-XL keeps patients and diagnoses in a table, so its 21,799 headers need not be fetched to choose among them."""

import ast
import csv
import io
from collections.abc import Mapping
from pathlib import Path

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import read_text
from ecgrepro.data.physionet.cache import Release

RHYTHMS = {
    "sinus": {"SR", "SARRH", "SBRAD", "STACH"},
    "ectopic": {"PVC", "PAC", "PRC(S)", "BIGU", "TRIGU"},
    "fibrillation": {"AFIB"},
    "flutter": {"AFLT"},
    "paced": {"PACE"},
}
OTHER_RHYTHMS = {"SVARR", "SVTAC", "PSVT", "2AVB", "3AVB"}


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(read_text(path), newline="")))


def _diagnoses(row: Mapping[str, str], classes: Mapping[str, str]) -> set[str]:
    """Any likelihood counts. A healthy record has no other diagnosis, and a sinus one no mention of an extra beat."""
    codes = set(ast.literal_eval(row["scp_codes"]))
    own = {classes[code] for code in codes} - {""}
    found = {name for name, wanted in RHYTHMS.items() if codes & wanted}
    if found != {"sinus"} or row.get("extra_beats") or row.get("pacemaker") or codes & OTHER_RHYTHMS:
        found.discard("sinus")
    if "paced" in found:
        found = {"paced"}
    elif "fibrillation" in found:
        found -= {"ectopic", "flutter"}
    return found | {name for name, holds in (("healthy", own == {"NORM"}), ("infarction", "MI" in own)) if holds}


def subjects_by_record(release: Release, diagnosis: str | None) -> dict[str, str]:
    """The records that this copy holds: at 500 Hz, but for a rhythm at 100 Hz if it has that."""
    columns = ("filename_lr", "filename_hr") if diagnosis in RHYTHMS else ("filename_hr",)
    found = {}
    try:
        classes = {row[""]: row["diagnostic_class"] for row in _rows(release.whole("scp_statements.csv"))}
        for row in _rows(release.whole("ptbxl_database.csv")):
            held = [row[column] for column in columns if f"{row[column]}.hea" in release.hashes]
            if held and (diagnosis is None or diagnosis in _diagnoses(row, classes)):
                found[held[0]] = f"{release.database}/{int(float(row['patient_id']))}"
    except (KeyError, ValueError, SyntaxError, TypeError, csv.Error) as error:
        raise UserError(
            f"ptbxl_database.csv or scp_statements.csv in {release.folder} is not as PTB-XL has it ({error!r}). "
            "Mend the mirror."
        ) from error
    return found
