"""test_demo.py runs the whole demo from an installed wheel. These are the other ways to install."""

import pytest
from helpers import ROOT
from installed import install, run, source_copy, wheel

from ecgrepro.evaluation.predictions import read_predictions


@pytest.fixture
def record(simulated_mirror):
    return simulated_mirror / "mitdb/1.0.0/100"


def test_from_a_git_url(tmp_path, record):
    ecgrepro = install(tmp_path / "env", [f"git+{source_copy(tmp_path / 'source').as_uri()}"])
    run(ecgrepro, "init", tmp_path / "study")
    fitted = "results/demo/heart_failure/estimators/paper-nearest_neighbour-on-cnn-1/predictions.csv"
    run(ecgrepro, "run", fitted, "--config", "preset=demo", cwd=tmp_path / "study")
    assert len(read_predictions(tmp_path / "study" / fitted))
    assert ",V," in run(ecgrepro, "predict", record)


def test_the_light_install_predicts_monitors_and_benchmarks(tmp_path, record):
    ecgrepro = install(
        tmp_path / "env", ["-r", ROOT / "envs/device.txt"], ["--no-deps", wheel(source_copy(tmp_path / "source"))]
    )
    packages = next((tmp_path / "env").glob("lib/*/site-packages"))
    assert not any((packages / name).exists() for name in ("tensorflow", "keras", "snakemake", "dvc"))
    assert "predict(" in run(ecgrepro.with_name("python"), "-c", "import ecgrepro; help(ecgrepro)")
    predicted = run(ecgrepro, "predict", record, "--html", tmp_path / "summary.html")
    assert ",V," in predicted
    assert run(ecgrepro, "monitor", record, "--speed", 500, cwd=tmp_path) == predicted
    (tmp_path / "mine.csv").write_text("subject,label,p_1\n" + "".join(f"{n},{n % 2},0.{n}\n" for n in range(10)))
    assert "AUROC" in run(ecgrepro, "score", tmp_path / "mine.csv", "--html", tmp_path / "scores.html")
    assert "int8 LiteRT" in run(ecgrepro, "benchmark", packages / "ecgrepro/trained/rhythm/int8.tflite")
