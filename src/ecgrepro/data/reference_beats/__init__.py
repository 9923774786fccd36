"""The expert beat labels of the inter-patient benchmark's test sets, which travel with the package.

README.md beside this file credits them. `write_reference_beats` makes beats.npz from PhysioNet's annotation files.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ecgrepro.data.catalogue import DS2
from ecgrepro.signals.aami import CLASS_OF

FILE = Path(__file__).with_name("beats.npz")
RATES = {"mitdb": 360, "svdb": 128}


def annotated_beats(mirror: Path) -> pd.DataFrame:
    """Read the beats of DS2, and of each svdb record that has annotations, from a copy of PhysioNet."""
    import wfdb  # which is slow to import, and scoring does not need it

    svdb = sorted(path.stem for path in (mirror / "svdb/1.0.0").glob("*.atr"))
    frames = []
    for database, records in (("mitdb", DS2.split()), ("svdb", svdb)):
        for record in records:
            marks = wfdb.rdann(str(mirror / database / "1.0.0" / record), "atr")
            columns = {"database": database, "record": record, "sample": marks.sample, "symbol": marks.symbol}
            frames.append(pd.DataFrame(columns))
    table = pd.concat(frames)
    return table[table["symbol"].isin(CLASS_OF)].reset_index(drop=True)


def write_reference_beats(mirror: Path) -> None:
    """Write the packaged file. It holds the steps between beats, which are small numbers."""
    arrays = {}
    for (database, record), beats in annotated_beats(mirror).groupby(["database", "record"]):
        arrays[f"{database}/{record}/steps"] = np.diff(beats["sample"], prepend=0).astype(np.int32)
        arrays[f"{database}/{record}/symbols"] = beats["symbol"].to_numpy("S1")
    np.savez_compressed(FILE, allow_pickle=False, **arrays)


def reference_beats() -> pd.DataFrame:
    """Return each reference beat's `database`, `record`, `sample` (counted from 0) and WFDB `symbol`."""
    frames = []
    with np.load(FILE) as arrays:
        for name in (key.removesuffix("/steps") for key in arrays if key.endswith("/steps")):
            database, record = name.split("/")
            samples, symbols = arrays[f"{name}/steps"].cumsum(dtype=int), arrays[f"{name}/symbols"].astype(str)
            frames.append(pd.DataFrame({"database": database, "record": record, "sample": samples, "symbol": symbols}))
    return pd.concat(frames, ignore_index=True)
