"""A first run of every study, and the commands that work on its results.

It runs every experiment on the simulated cohort, from a wheel installed outside the checkout. It fetches the data as
the default preset does, from two servers that behave as PhysioNet's are known to, and at first one database fails.
"""

import filecmp
import json
import re
import shutil
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import paper
from installed import install, run, source_copy, wheel
from PIL import Image
from pypdf import PdfReader
from servers import like_physionet, point_at
from sklearn import metrics

from ecgrepro import studies
from ecgrepro.analysis import verdicts
from ecgrepro.analysis.audits import judge_audits
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import SmallerRunEstimate, read_facts
from ecgrepro.analysis.judge import Judge
from ecgrepro.cli import main
from ecgrepro.commands import ship
from ecgrepro.core.layout import PACKAGE
from ecgrepro.data.catalogue import DATABASES
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.evaluation.metrics import ACCURACY
from ecgrepro.evaluation.predictions import read_predictions
from ecgrepro.inference.model import Model
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import Dag
from ecgrepro.runner.fingerprint import with_imported_files
from ecgrepro.studies.arrhythmia import judge as arrhythmia
from ecgrepro.studies.gabor import judge as gabor
from ecgrepro.studies.planning import whole_plan
from ecgrepro.studies.whole_record import cohort as whole_record

TABLES_AND_FIGURES = {
    "heart_failure": ("2 3 4 5", "1"),
    "arrhythmia": ("1 2 3_beat 3_consecutive 5", "2 5 6 7 8 9"),
    "scalogram": ("2 3 4 5 6 7 8 9 10 11 12 13 14 15", "1 3 6 7 8 9"),
    "gabor": ("2 3 4 5a 5b_cnn 5b_gabor_cnn", "1 3 4 5 6 7 8"),
    "whole_record": ("1 2 3 4 5", "3 4"),
}
OTHER_TABLES = {
    "heart_failure": "search spread audit_bandwidth data_curve",
    "arrhythmia": "noise_sweep overlap",
    "gabor": "infarction audit_bandwidth",
}
# Each study's main network, with the protocol that it is tested under.
LEARNERS = {
    "arrhythmia": ("beat", "paper"),
    "beats": ("ds2", "patient"),
    "gabor": ("gabor_cnn", "paper"),
    "heart_failure": ("cnn", "patient"),
    "rhythm": ("state", "patient"),
    "scalogram": ("amor500_cnn_80_20", "paper"),
    "sturdy_heart_failure": ("sturdy", "patient"),
    "whole_record": ("cnn", "patient"),
}


NEED_NOISE = {"beats", "rhythm"}
# Notes each module of ours that a job executes, under the job's script, which Snakemake names tmpXXXX.<script>.py.
WATCH = """
import sys

def note(event, arguments):
    if event == "exec" and ".snakemake" in sys.argv[0]:
        _, is_ours, name = getattr(arguments[0], "co_filename", "").partition("/site-packages/ecgrepro/")
        if is_ours and name.endswith(".py"):  # templates have a digest of their own
            with open({log!r}, "a") as log:
                log.write(sys.argv[0].split(".")[-2] + " " + name + "\\n")

sys.addaudithook(note)
"""


def reported(folder):
    return set(pd.read_csv(folder / "reports/laptop/claims.csv")["study"])


def finished_logs(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("logs/laptop/*/train/*.log")}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, simulated_mirror):
    folder = tmp_path_factory.mktemp("demo")
    source, study = source_copy(folder / "source"), folder / "study"
    with like_physionet(simulated_mirror) as (s3, physionet):
        point_at(source, s3, physionet)
        config = yaml.safe_load((source / "config.yaml").read_text())
        config["presets"]["laptop"] = yaml.safe_load(Path(__file__).with_name("every_experiment.yaml").read_text())
        config["presets"]["laptop"]["scalogram"]["squeezenet_from"] = None  # a third host has the weights
        (source / "config.yaml").write_text(yaml.safe_dump(config))
        ecgrepro = install(folder / "env", ["--compile-bytecode", wheel(source)])
        packages = next((folder / "env").glob("lib/*/site-packages"))
        (packages / "watch.py").write_text(WATCH.format(log=str(folder / "executed.txt")))
        (packages / "watch.pth").write_text("import watch\n")
        run(ecgrepro, "init", study)
        (study / "config.yaml").write_text(yaml.safe_dump({"download": {"retries": 0}, "studies": list(LEARNERS)}))
        physionet.failing = "nstdb/1.0.0/em.dat"
        failed = SimpleNamespace(
            output=run(ecgrepro, "run", cwd=study, succeeds=False),
            reported=reported(study),
            page=(study / "reports/laptop/index.html").read_text(),
            trained=finished_logs(study),
        )
        physionet.failing = None
        assert "reports/laptop/index.html" in run(ecgrepro, "run", cwd=study)
    return SimpleNamespace(folder=study, failed=failed, s3=s3, physionet=physionet)


@pytest.fixture(scope="module")
def demo(first_run):
    return first_run.folder


@pytest.fixture(scope="module")
def claims(demo):
    return pd.read_csv(demo / "reports/laptop/claims.csv", dtype={"table": str})


def test_a_failing_database_costs_only_the_studies_that_need_it(first_run):
    failed, names = first_run.failed, ", ".join(sorted(NEED_NOISE))
    assert failed.reported == set(LEARNERS) - NEED_NOISE
    assert names in failed.page
    account = failed.output.rpartition("Not finished: ")[2]
    assert account.startswith(f"{names}.")
    assert f"nstdb/1.0.0/em.dat ({first_run.s3.url}: HTTP 404; {first_run.physionet.url}: HTTP 503" in account
    assert "Traceback" not in failed.output


def test_the_next_call_makes_the_rest_and_trains_nothing_again(first_run):
    assert reported(first_run.folder) == set(LEARNERS)
    assert first_run.failed.trained.items() < finished_logs(first_run.folder).items()


def test_every_module_that_a_job_executed_is_in_its_stages_fingerprint(demo, simulated_mirror):
    settings = yaml.safe_load(Path(__file__).with_name("every_experiment.yaml").read_text())
    dag = Dag(resolve({"mirror": str(simulated_mirror), "presets": {"laptop": settings}}))
    stages = [stage for study in dag.plans for stage in dag.stages(study)]
    stages += [("pack",), ("report_front_page",), ("assemble_default_model",)]
    for script, module in (("judge", "judge"), ("report_study", "figures")):
        stages += [(script, f"ecgrepro.studies.{study}.{module}") for study in dag.plans]
    covered = defaultdict(set)
    for stage in stages:
        covered[stage[0]] |= with_imported_files(*dag.code_files(*stage))
    # The download reads the settings, and so each plan, only to learn what its manifest's name already holds.
    covered["download"] |= with_imported_files(PACKAGE / "runner/config.py", *PACKAGE.glob("studies/*/plan.py"))
    covered["download"] |= set(PACKAGE.glob("studies/*/__init__.py"))
    # These start a job, keep its result or name its files, and compute nothing.
    around_a_job = "__init__ specs models/__init__ data/physionet/transport data/physionet/location"
    around_a_job += " core/__init__ core/errors core/layout core/machine core/files core/store"
    around_a_job += " runner/__init__ runner/job runner/context runner/forking runner/supervision runner/logs"
    around_a_job += " runner/result_cache runner/user_imports runner/fingerprint"
    executed = {tuple(line.split()) for line in (demo.parent / "executed.txt").read_text().splitlines()}
    assert {script for script, _ in executed} == set(covered)
    uncovered = {(script, name) for script, name in executed if PACKAGE / name not in covered[script]}
    assert {one for one in uncovered if one[1].removesuffix(".py") not in around_a_job.split()} == set()
    given_no_spec = {
        "check_data",
        "time_model",
        "export",
        "score_export",
        "assemble_default_model",
        "report_front_page",
    }
    computing = set(covered) - given_no_spec
    assert [script for script in computing if PACKAGE / "specs.py" not in covered[script]] == []


def test_no_record_of_the_simulated_cohort_is_skipped(demo):
    summaries = [json.loads(path.read_text()) for path in demo.glob("reports/laptop/*/summary.json")]
    assert [summary["skipped_records"] for summary in summaries] == [{}] * len(LEARNERS)
    assert not list(demo.glob("results/laptop/*/imports/*")), "no file of a library may pass for the user's"


def test_each_list_is_fetched_once_and_the_slow_host_only_for_what_s3_lacks(first_run):
    slow = first_run.physionet.requests
    assert {name.split("/")[0] for name in slow} == {"nstdb", "challenge-2015"}
    assert [name for name in slow if "2015" in name] == ["challenge-2015/1.0.0/training/SHA256SUMS"]
    assert not any("e00" in name for name in slow), "only the noise is wanted"
    lists = {name: len(asked) for name, asked in first_run.s3.requests.items() if name.endswith("SHA256SUMS.txt")}
    assert set(lists.values()) == {1}
    assert {name.split("/")[0] for name in lists} == set(DATABASES) - {"challenge-2015", "challenge-2017"}


@pytest.mark.parametrize("study", list(TABLES_AND_FIGURES))
def test_each_paper_has_its_tables_and_figures(demo, study):
    folder, (tables, figures) = demo / f"reports/laptop/{study}", TABLES_AND_FIGURES[study]
    wanted = [f"tables/table{number}.{kind}" for number in tables.split() for kind in ("csv", "tex")]
    wanted += ["figures/network.png", "figures/steps.png", "tables/rivals.csv"]
    wanted += [f"tables/{name}.csv" for name in OTHER_TABLES.get(study, "").split()]
    assert [
        name for name in wanted + [f"figures/figure{n}.png" for n in figures.split()] if not (folder / name).exists()
    ] == []


def test_everything_says_simulated_and_nothing_gets_a_verdict(demo, claims):
    for pattern in ("**/*.html", "*/tables/*.csv", "*/tables/*.tex", "*/models/*/model.c"):
        paths = list((demo / "reports/laptop").glob(pattern))
        assert paths
        assert [path for path in paths if "SIMULATED" not in path.read_text()] == []
    assert claims["verdict"].isna().all()
    assert claims["caveats"].str.contains("simulated data").all()
    assert set(pd.read_csv(demo / "reports/laptop/coverage.csv")["matches_official"]) == {"simulated"}


def test_pages_work_offline(demo):
    for page in (demo / "reports/laptop").rglob("*.html"):
        links = re.findall(r'(?:href|src)="(?!#|data:)([^"#]+)', page.read_text())
        assert [link for link in links if not (page.parent / link).exists()] == []


def test_claims_follow_from_the_stored_predictions(demo, claims):
    released = "study,table,model,protocol,metric,published,measured,ci_low,ci_high,subjects,verdict,caveats"
    assert ",".join(claims.columns) == f"{released},trainings,reason,fidelity"
    files = (demo / "results/laptop/heart_failure/runs").glob("patient-*/predictions/svm.csv")
    test = pd.concat(pd.read_csv(path, skiprows=1) for path in files).query("part == 'test'")
    ours = claims.query("study == 'heart_failure' and table == '4' and protocol == 'patient'").set_index("metric")
    recalls = metrics.recall_score(test["label"], test["predicted"], labels=["heart_failure", "healthy"], average=None)
    expected = 100 * np.array([metrics.accuracy_score(test["label"], test["predicted"]), *recalls])
    np.testing.assert_allclose(ours["measured"], expected, atol=1e-3)
    assert ours["published"].tolist() == paper("heart_failure")["table4"]["mean"]
    assert set(ours["subjects"]) <= {6, 12}


def test_a_published_figure_stands_only_beside_the_papers_own_test(demo):
    steps = pd.read_csv(demo / "reports/laptop/heart_failure/tables/steps.csv")
    assert set(steps.dropna(subset="Published: %")["Step"]) == {"Paper's split"} < set(steps["Step"])


def test_the_hybrids_leak_is_there_under_paper_and_gone_under_patient(demo):
    seen = pd.read_csv(demo / "reports/laptop/scalogram/tables/leakage.csv").iloc[:3, -2]
    assert seen.tolist() == [pytest.approx(80, abs=8), 0, 0]


def test_cells_that_were_not_run_say_so(demo):
    table = pd.read_csv(demo / "reports/laptop/scalogram/tables/table3.csv", index_col=0)[
        "Measured, paper protocol: CNN"
    ]
    assert table["bump360"] == "not run"
    assert float(table["amor500"]) > 0


def test_noise_falls_on_the_stated_share_of_windows(demo):
    clean, noisy = (
        Dataset.open(demo / f"results/laptop/arrhythmia/{name}.npz") for name in ("segments/beat", "noisy/noise20")
    )
    changed = (clean.x != noisy.x).any(axis=1)
    assert changed.mean() == pytest.approx(0.2, abs=0.001)
    assert noisy.table["noise"][changed].nunique() == 4


def test_benchmark_covers_three_runtimes(demo):
    timings = json.loads(next(demo.glob("results/laptop/arrhythmia/runs/*/export/benchmark.json")).read_text())
    assert [(one["runtime"], one["parameters"]) for one in timings["runtimes"]] == [
        (name, 60_101) for name in ("Keras", "float LiteRT", "int8 LiteRT")
    ]


def test_an_image_set_is_written_out_as_folders(demo, tmp_path, capsys):
    assert len(list(demo.glob("results/laptop/scalogram/images/*0.npz"))) == 10
    image_set = demo / "results/laptop/scalogram/images/bump360.npz"
    assert main(["images", str(image_set), "-o", str(tmp_path / "out")]) == 0
    files = sorted((tmp_path / "out").glob("*/*.png"), key=lambda path: path.name)
    dataset = Dataset.open(image_set)
    assert [path.parent.name for path in files] == dataset.table["label"].tolist()
    np.testing.assert_array_equal(Image.open(files[-1]), dataset.x[-1])
    assert main(["images", str(image_set), "-o", str(tmp_path / "out")]) == 1
    assert "already exists" in capsys.readouterr().err


def test_predict_takes_every_export_of_the_run(demo, simulated_mirror):
    record, exports = simulated_mirror / "mitdb/1.0.0/100", list(demo.glob("reports/laptop/*/models/*-1"))
    assert len(exports) == 10
    assert main(["predict", str(record), "--model", str(demo / "reports/laptop/rhythm/models/patient-state-3")]) == 1
    for export in (*exports, demo / "reports/laptop/rhythm/models/rhythm"):
        assert main(["predict", str(record), "--model", str(export), "-o", str(demo / "out.csv")]) == 0
        assert len(pd.read_csv(demo / "out.csv").dropna()) > 100
    assert ",V," in run(demo.parent / "env/bin/ecgrepro", "predict", record)


def test_rhythms_networks_and_its_test_in_use_share_one_set_of_unseen_people(demo):
    cards = [json.loads(path.read_text()) for path in demo.glob("reports/laptop/rhythm/models/patient-*/card.json")]
    tested = set(pd.read_csv(demo / "results/laptop/rhythm/audits/in_use.csv", skiprows=1, low_memory=False)["subject"])
    assert len(cards) == 4
    assert {subject.split("/")[0] for subject in tested} >= {"mitdb", "svdb", "cudb", "vfdb", "challenge-2017"}
    for card in cards:
        assert not tested & set(card["training_data"]["subjects"])


def test_each_paper_is_put_to_a_new_recorder(demo):
    for study in TABLES_AND_FIGURES:
        summary = json.loads((demo / f"reports/laptop/{study}/summary.json").read_text())
        new = [headline for headline in summary["headlines"] if headline["recorder"]]
        assert new, study
        assert all(headline["patient"] for headline in new), "a familiar recorder must stand beside each"


@pytest.mark.parametrize("study", list(LEARNERS))
def test_every_study_beats_chance_by_a_margin(demo, study):
    experiment, protocol = LEARNERS[study]
    files = demo.glob(f"results/laptop/{study}/runs/{protocol}-{experiment}-*/predictions/network.csv")
    test = pd.concat(pd.read_csv(path, skiprows=1) for path in files).query("part == 'test'")
    found = test.eval("label == predicted").groupby(test["label"]).mean()
    print(f"{study}: {found.mean():.2f} over {len(found)} classes")
    assert found.mean() > 1 / len(found) + 0.2


def test_every_headline_is_a_row_in_claims(demo, claims):
    for study in LEARNERS:
        headlines = json.loads((demo / f"reports/laptop/{study}/summary.json").read_text())["headlines"]
        shown = [row[test][0] for row in headlines for test in ("paper", "patient", "recorder") if row[test]]
        assert shown
        listed = claims.query(f"study == '{study}' and table == 'headline'")["measured"]
        np.testing.assert_allclose(listed, shown, atol=1e-3)


def test_a_set_that_was_not_supplied_says_how_to_supply_it(demo):
    assert "scalogram.image_folders.brain_ct" in (
        demo / "reports/laptop/scalogram/tables/table14.tex"
    ).read_text().replace("\\", "")


@pytest.mark.parametrize("study", list(TABLES_AND_FIGURES))
def test_a_papers_answer_has_the_numbers_of_its_claim_and_its_baseline(demo, study):
    facts = read_facts(demo / f"results/laptop/{study}/facts.json")
    contest = paper(study)["contest"]
    claim = facts.claims[contest.get("headline", contest)["claim"]]
    answer = json.loads((demo / f"reports/laptop/{study}/summary.json").read_text())["answer"]
    assert (answer["published"], answer["paper"][0]) == pytest.approx((claim.published, claim.measured.value))
    assert answer["reason"]
    for key in ("paper", "patient", "baseline", "baseline_on_new_people"):
        assert f"{answer[key][0]:.1f}%" in answer["text"]


def test_every_fact_has_its_words(demo):
    for path in demo.glob("reports/laptop/*/summary.json"):
        summary = json.loads(path.read_text())
        assert [one["name"] for one in summary["exhibits"] if one["name"] == one["title"]] == []
        assert all(" " in one["claim"] for one in summary["conclusions"])


def test_the_archive_alone_gives_every_table_and_figure_of_the_run(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    chosen = ["arrhythmia", "whole_record"]  # the published archive does the same for its own studies
    assert main(["archive", str(demo / "results/laptop"), "--only", *chosen]) == 0
    assert main(["rebuild", "-o", "rebuilt"]) == 0
    made = [path for pattern in ("*/tables/*", "*/figures/*") for path in (demo / "reports/laptop").glob(pattern)]
    made = [path for path in made if path.parents[1].name in chosen]
    assert {path.parents[1].name for path in made} == set(chosen)
    names = [path.relative_to(demo / "reports/laptop") for path in made]
    assert filecmp.cmpfiles(demo / "reports/laptop", "rebuilt", names, shallow=False) == (names, [], [])


def test_the_published_copy_is_whole_and_says_simulated(demo):
    run(demo.parent / "env/bin/ecgrepro", "publish", "reports/laptop", cwd=demo)
    report, copy = demo / "reports/laptop", demo / "docs/results"
    pages = {study: (copy / study / "README.md").read_text() for study in TABLES_AND_FIGURES}
    assert all("**SIMULATED DATA" in page for page in [(copy / "README.md").read_text(), *pages.values()])
    for study, page in pages.items():
        linked = set(re.findall(r"\]\(((?:tables|figures)/[^)]+)\)", page))
        assert linked == {str(path.relative_to(report / study)) for path in (report / study).glob("[tf]*s/*")}
        assert "\n### " in page.partition("## Departures")[0], "a main table is missing"
        for name in linked:
            assert (copy / study / name).read_bytes() == (report / study / name).read_bytes()
    for name in ("claims.csv", "coverage.csv"):
        assert sorted((copy / name).read_text().splitlines()) == sorted((report / name).read_text().splitlines())
    for folder in (report, copy):
        assert all("SIMULATED DATA" in page.extract_text() for page in PdfReader(folder / "article.pdf").pages)


def judge_of(demo, study, trainings=1):
    """As if the data were real. The demo trains once, so its first training stands in for the others."""
    evidence = Evidence(demo / f"results/laptop/{study}/evidence")
    declaration = studies.plan_module(study)
    evidence.plan = whole_plan(declaration, declaration.Settings(**evidence.settings | {"trainings": trainings}), 0)
    stored = evidence._piece
    evidence._piece = lambda name: stored(re.sub(r"-training\d+$", "", name))
    judge = Judge(evidence, paper(study))
    judge.facts.simulated = False
    return judge


def test_no_verdict_hangs_on_our_own_noise(demo, monkeypatch):
    monkeypatch.setattr(verdicts, "TOLERANCE_POINTS", 200)  # so that every figure matches
    arrhythmia.judge_study(judge := judge_of(demo, "arrhythmia"))
    judged = [row for row in judge.facts.measurements if row.verdict and row.verdict.outcome != "untested"]
    assert {row.verdict.fidelity for row in judged} == {"altered"}
    assert not any("noise" in row.model for row in judged)


@pytest.mark.parametrize("study", list(TABLES_AND_FIGURES))
def test_the_baseline_meets_its_own_people_only_where_the_split_lets_it(demo, study):
    tests = read_facts(demo / f"results/laptop/{study}/facts.json").found["rivals"]["tests"]
    shares = [test["results"][1]["same_person"] for test in tests]
    assert shares[-1] == 0
    assert (shares[0] > 50) == (study in ("arrhythmia", "gabor", "scalogram"))


@pytest.mark.parametrize(("gabor_ran_on", "outcome"), [("old node", "agrees"), ("new node", "untested")])
def test_a_faster_machine_does_not_make_gabor_train_faster(demo, gabor_ran_on, outcome):
    judge = judge_of(demo, "gabor")
    for training in judge.evidence.plan.runs:
        is_gabor = training.experiment == "gabor_cnn"
        judge.evidence.notes(training)["origin"]["hardware"] = gabor_ran_on if is_gabor else "old node"
        for epoch in judge.evidence.training(training)["candidates"][0]["history"]:
            epoch["seconds"] = 1 if is_gabor else 2
    gabor.judge_study(judge)
    assert judge.facts.claims["trains_faster"].verdict.outcome == outcome


def test_only_the_comparison_with_a_new_recorder_rests_on_the_first_training(demo):
    judge_audits(judge := judge_of(demo, "arrhythmia", trainings=3))
    rows = [row for row in judge.facts.measurements if (row.table, row.protocol) == ("headline", "patient")]
    assert {("first training" in row.model, row.trainings) for row in rows} == {(False, 3), (True, 1)}
    assert judge.facts.found["audited"]["trainings"] == 3


def test_only_a_smaller_runs_score_is_marked_as_one(demo):
    judge = judge_of(demo, "arrhythmia")
    judge.evidence.plan = judge.evidence.plan.model_copy(update={"smaller": ("noise20",)})
    cells = [
        judge.score("", "", "paper", ACCURACY, None, judge.evidence.scores(one, "paper")) for one in ("noise20", "beat")
    ]
    assert [isinstance(cell, SmallerRunEstimate) for cell in cells] == [True, False]


def test_infarction_is_never_quoted_without_its_false_alarms(demo):
    audit = read_predictions(next((demo / "results/laptop/gabor").rglob("outside.csv*")))
    healthy = audit[audit["label"] == "healthy"]
    weights = 1 / healthy.groupby("subject")["label"].transform("size")
    called = metrics.accuracy_score(["MI"] * len(healthy), healthy["predicted"], sample_weight=weights)
    found = read_facts(demo / "results/laptop/gabor/facts.json").found["infarction"]["new"]
    assert found["false_infarction"] == pytest.approx(100 * called)


def test_whole_record_is_scored_within_the_one_database_of_two_classes(demo, claims):
    files = demo.glob("results/laptop/whole_record/runs/patient-with_controls-*/predictions/random_forest.csv")
    ptb = pd.concat(map(read_predictions, files)).query("part == 'test' and database == 'ptbdb'")
    ill, weights = ptb["label"] == "MI", 1 / ptb.groupby("subject")["label"].transform("size")
    found = metrics.recall_score(
        ptb["label"], ptb["predicted"], labels=["MI", "N"], average=None, sample_weight=weights
    )
    by_strip = metrics.recall_score(ill, ptb["predicted"] == "MI")
    area = metrics.roc_auc_score(ill, ptb["p_MI"], sample_weight=weights)
    ours = claims.query("study == 'whole_record' and table == 'infarction' and model == 'Random forest'")
    np.testing.assert_allclose(ours["measured"], 100 * np.array([area, *found, by_strip]), atol=1e-3)


def test_whole_record_counts_every_fold_and_the_rates_that_it_never_trained_on(demo, monkeypatch):
    judge = judge_of(demo, "whole_record", trainings=3)
    strips = pd.DataFrame({"label": ["N", "ST", "ST"], "rate": [128, 250, 360], "subject": list("abc")})
    calls = [strips["label"], "N"]  # the first fold gets every strip right, and the second calls all normal
    monkeypatch.setattr(judge.evidence, "samples", lambda _, part: strips[:2] if part == "train" else strips)
    monkeypatch.setattr(
        judge.evidence, "predictions", lambda run, _: strips.assign(predicted=calls[run.fit.split.index])
    )
    whole_record.judge_paper_test_sets(judge)
    found = judge.facts.found["papers_test"]
    assert (found["right"], found["unseen_rates"]) == ({"N": 2, "ST": 2}, {"ST": 2})


def test_shipping_refuses_simulated_models_and_gives_real_ones_their_record(demo, tmp_path, monkeypatch):
    reports, shipped = tmp_path / "reports", tmp_path / "trained"
    monkeypatch.setattr(ship, "SHIPPED", shipped)
    with pytest.raises(SystemExit, match="simulated data"):
        ship.ship(demo / "reports/laptop")
    assert not shipped.exists()

    for study in ("rhythm", "sturdy_heart_failure"):
        path = shutil.copytree(demo / "reports/laptop" / study, reports / study) / "summary.json"
        summary = json.loads(path.read_text())
        request = json.loads(summary["request"])
        request["settings"]["trainings"] = 3
        changes = {"simulated": False, "findings": ["It misses its aim."], "request": json.dumps(request)}
        path.write_text(json.dumps(summary | changes))
    ship.ship(reports)
    assert sorted(folder.name for folder in shipped.iterdir()) == ["heart_failure", "rhythm"]
    assert Model.find(str(shipped / "rhythm")).companions
    record = Model.find(str(shipped / "heart_failure")).track_record()
    assert "on new patients" in record[0]
    own = Model.find(str(shipped / "heart_failure")).card["scores_percent"]["int8"]["sensitivity"]["healthy"]
    assert any("the first of 3 trainings" in line and f"{own:.0f}% of healthy" in line for line in record)
    assert "It misses its aim." in record
    assert paper("sturdy_heart_failure")["shipped_warning"] in record[-1]
