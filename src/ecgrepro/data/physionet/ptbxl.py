"""Choosing PTB-XL records from its table of patients and diagnoses, without fetching its 21,799 headers."""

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
    """Return the diagnoses and rhythms of a record, counting a statement of any likelihood.

    A healthy record has no other diagnosis. A sinus record has no mention of another rhythm, an extra beat or a
    pacemaker.
    """
    codes = set(ast.literal_eval(row["scp_codes"]))
    diagnostic_classes = {classes[code] for code in codes} - {""}
    found = {name for name, wanted in RHYTHMS.items() if codes & wanted}
    if found != {"sinus"} or row.get("extra_beats") or row.get("pacemaker") or codes & OTHER_RHYTHMS:
        found.discard("sinus")
    if "paced" in found:
        found = {"paced"}
    elif "fibrillation" in found:
        found -= {"ectopic", "flutter"}
    return found | {
        name
        for name, holds in (("healthy", diagnostic_classes == {"NORM"}), ("infarction", "MI" in diagnostic_classes))
        if holds
    }


def subjects_by_record(release: Release, diagnosis: str | None) -> dict[str, str]:
    """Return the subject of each record in this copy that has the diagnosis.

    The records are those at 500 Hz. For a rhythm they are those at 100 Hz, where the copy has them.
    """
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
