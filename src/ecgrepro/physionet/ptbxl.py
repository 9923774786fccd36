"""PTB-XL keeps patients and diagnoses in a table, so its 21,799 headers need not be fetched to choose among them."""

import ast
import csv
from pathlib import Path

from ecgrepro.errors import UserError
from ecgrepro.physionet.cache import Release

CLASS_OF = {"healthy": "NORM", "infarction": "MI"}


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file))


def subjects_by_record(release: Release, diagnosis: str | None) -> dict[str, str]:
    """The 500 Hz records that this copy holds. Any likelihood counts, and a healthy record has no other diagnosis."""
    found = {}
    try:
        classes = {row[""]: row["diagnostic_class"] for row in _rows(release.whole("scp_statements.csv"))}
        for row in _rows(release.whole("ptbxl_database.csv")):
            if f"{row['filename_hr']}.hea" in release.hashes:
                own = {classes[code] for code in ast.literal_eval(row["scp_codes"])} - {""}
                if diagnosis is None or (CLASS_OF[diagnosis] in own and (diagnosis != "healthy" or len(own) == 1)):
                    found[row["filename_hr"]] = f"{release.database}/{int(float(row['patient_id']))}"
    except (KeyError, ValueError, SyntaxError, TypeError, csv.Error) as error:
        raise UserError(
            f"ptbxl_database.csv or scp_statements.csv in {release.folder} is not as PTB-XL has it ({error!r}). "
            "Mend the mirror."
        ) from error
    return found
