"""The guide's replication of a further paper, which has a plan and a paper.yaml and no judge."""

import re

import pandas as pd
import pytest
from helpers import ROOT
from project import Project

import ecgrepro
from ecgrepro.core.store import read_json

GUIDE = (ROOT / "docs/adding-a-study.md").read_text()


@pytest.mark.slow
def test_paper_yaml_alone_gives_the_papers_metric_and_figure_with_a_verdict(real_mirror, tmp_path):
    project = Project.create(tmp_path / "project")
    folder = project / "studies/acharya"
    folder.mkdir(parents=True)
    plan = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1]
    (folder / "plan.py").write_text(plan.replace("seconds=4000", "seconds=60"))
    paper = re.search(r"```yaml\n(.*?)```", GUIDE, re.DOTALL)[1]
    (folder / "paper.yaml").write_text(paper.replace("{name: accuracy}", "{name: sensitivity, of: heart_failure}"))
    settings = (f"mirror={real_mirror}", "acharya={epochs: 1, folds: 2}")
    project.run("snakemake", "--cores", 2, "reports/acharya", "--config", *settings)

    summary = read_json(project / "reports/laptop/acharya/summary.json", "summary")
    predictions = ecgrepro.load("acharya", project / "results/laptop").predictions
    ill = predictions.query("model == 'network' and label == 'heart_failure'")
    expected = 100 * (ill["predicted"] == "heart_failure").groupby(ill["protocol"]).mean()
    answer = summary["answer"]
    assert answer["published"] == 98.97
    assert pd.Series({name: answer[name][0] for name in expected.index}).tolist() == pytest.approx(expected.tolist())
    assert (answer["paper_verdict"], answer["fidelity"]) == ("lower", "altered")
    assert [one["outcome"] for one in summary["conclusions"]] == ["lower"]
