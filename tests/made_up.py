"""Evidence written by hand, so that judges and pages can be tested with no training."""

import json

import numpy as np
import pandas as pd
from helpers import cohort

from ecgrepro import studies
from ecgrepro.analysis.evidence.pieces import Piece, dataset_digest, write_piece
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.core.layout import PIECE_SUFFIX
from ecgrepro.data.splits import make_split
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import Dag
from ecgrepro.runner.report_jobs import ReportJobs

CLASSES = ["healthy", "heart_failure"]
BARE = {"export": False, "audits": False, "search": {"draws": 0}, "exploratory_draws": 0}
LAYERS = [{"name": "features", "kind": "Dense", "shape": [2], "parameters": 6}]


def _predictions(run, table, parts, accuracy, rng):
    test = table.iloc[parts["test"]].drop(columns=["offset_s", "rate"]).rename_axis("sample").reset_index()
    other = test["label"].map(dict(zip(CLASSES, CLASSES[::-1], strict=True)))
    predicted = test["label"].where(rng.random(len(test)) < accuracy, other)
    return test.assign(
        predicted=predicted, part="test", seen_by_network=False, p_healthy=np.nan, p_heart_failure=np.nan
    )


def heart_failure(folder, accuracy=0.99, windows=8000, people=15, commit="abc", epochs_run=None, files=(), **settings):
    """Its coverage says that each person had `windows`, though only 200 are there."""
    dag = Dag(resolve({"preset": "paper", "heart_failure": BARE | settings}))
    plan = dag.plans["heart_failure"]
    table = cohort(dict.fromkeys(CLASSES, people), 200)
    table["database"] = table["label"].map({"healthy": "nsrdb", "heart_failure": "chfdb"})
    coverage = [
        {"source": source.model_dump(), "official": "yes", "simulated": False, "unverified_files": 0, "minutes": 60.0}
        | {"subjects": sorted(set(table.loc[table["label"] == source.label, "subject"])), "windows": people * windows}
        | {"seconds_left_out": {}}
        for source in plan.datasets["windows"].sources
    ]
    meta = {"classes": CLASSES, "missing_classes": [], "simulated": False, "coverage": coverage, "rate": 250}
    origin = {"commit": commit, "hardware": "a machine", "versions": {}}
    records = table[["database", "record", "subject"]].drop_duplicates().assign(rate=250, comments="40 F")
    notes = {"request": json.loads(ReportJobs(dag).request("heart_failure")), "plan": plan.model_dump(mode="json")}
    notes |= {"origin": origin, "mirrors": [], "checksum_lists": {}, "datasets": {"windows": meta}}
    digests = {"windows": dataset_digest(plan.datasets["windows"].model_dump(mode="json"), table, list(files))}
    notes["digests"] = digests
    notes["records"] = [record | {"files": []} for record in records.to_dict("records")]
    wave = np.sin(np.arange(500) / 20)
    excerpts = {"typical_rows": np.array([0, len(table) - 1]), "typical": np.stack([wave, wave])}
    excerpts |= {"raw_0": wave, "raw_1": wave, "raw_rates": np.array([250.0, 250.0])}
    arrays = {f"windows/{key}": array for key, array in excerpts.items()}
    write_piece(folder / f"cohort{PIECE_SUFFIX}", Piece(notes, {"windows": table}, arrays))
    rng = np.random.default_rng(0)
    for run in plan.every_run:
        parts = make_split(table, run.fit.split, run.fit.protocol)
        notes = {"spec": run.model_dump(mode="json"), "digests": digests, "origin": origin}
        notes |= {"training": {"model": "made up"}, "wiring": {}, "heads": {head: {"search": []} for head in run.heads}}
        if not run.is_estimator:
            history = [{"accuracy": 1, "loss": 0.1, "seconds": 1}] * (epochs_run or run.fit.candidates[0].epochs)
            notes["training"] = {"chosen": 0, "candidates": [{"history": history}], "layers": LAYERS}
            notes["wiring"] = {"features": {"reads": []}}
        tables = {model: _predictions(run, table, parts, accuracy, rng) for model in run.models}
        splits = {f"split/{part}": np.bincount(rows, minlength=len(table)) for part, rows in parts.items()}
        write_piece(folder / f"runs/{run.name}{PIECE_SUFFIX}", Piece(notes, tables, splits))
    return Evidence(folder)


def facts_of(evidence, **paper):
    from ecgrepro.analysis.study import judge_study

    own_judge = studies.optional_function(evidence.study, "judge", "judge_study")
    return judge_study(evidence, studies.paper(evidence.study) | paper, own_judge)


def claims_in(folder):
    return pd.read_csv(folder / "claims.csv", dtype={"table": str}, keep_default_na=False)
