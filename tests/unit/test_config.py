import re

import pytest
import yaml
from helpers import ROOT, plan_of
from pydantic import ValidationError
from snakemake.cli import parse_config
from snakemake.common.configfile import load_configfile

from ecgrepro import studies
from ecgrepro.core.config_file import names_as_typed, read_config_file
from ecgrepro.core.errors import UserError
from ecgrepro.runner.config import resolve
from ecgrepro.specs import flatten
from ecgrepro.studies.planning import whole_plan

SHIPPED = yaml.safe_load((ROOT / "config.yaml").read_text())
# As their descriptions say. The authors' two files are named together or not at all.
IDLE_SETTINGS = {"rhythm": ["trainings", "export"], "arrhythmia": ["train_file", "test_file"]}


def test_top_level_beats_preset_beats_default():
    settings = resolve(SHIPPED | {"preset": "demo", "heart_failure": {"draws": "7", "minutes": "null"}}).heart_failure
    assert (settings.draws, settings.minutes, settings.batch_size) == (7, None, 64)
    assert settings.epochs == SHIPPED["presets"]["demo"]["heart_failure"]["epochs"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"miror": "x"}, "`miror` is not a setting. Did you mean `mirror`?"),
        ({"heart_failure": {"svm": {"gama": [1]}}}, "`heart_failure.svm.gama` is not a setting. Did you mean `gamma`?"),
        ({"heart_failure": {"epochs": 0}}, "`heart_failure.epochs` is 0. Input should be greater than 0"),
        ({"heart_failure": {"learning_rate": "nan"}}, "`heart_failure.learning_rate` is 'nan'"),
        ({"heart_failure": 3}, "`heart_failure` is 3, but should be a block"),
        ({"preset": "labtop"}, "`preset` is 'labtop'. Input should be 'demo', 'laptop', 'workstation' or 'paper'"),
        (
            {"presets": {"paper": {"gabor": {"fold": 3}}}},
            "`presets.paper.gabor.fold` is not a setting. Did you mean `folds`?",
        ),
        ({"presets": {"papr": {}}}, "Did you mean `paper`?"),
        ({"studies": ["gabr"]}, "Did you mean `gabor`?"),
        ({"arrhythmia": {"windows": ["consecutive"]}}, "`noise_windows` is beat"),
        ({"mirror": "ftp://example.org"}, "`mirror`: use"),
    ],
)
def test_a_mistake_names_the_key_and_the_fix(change, message):
    with pytest.raises(UserError, match=re.escape(message)):
        resolve(SHIPPED | change)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\n# again\n'seed': 2\n", "`seed` twice, on lines 1 and 3"),
        ("presets:\n  demo:\n    gabor: {}\n    seed: 0\n    gabor: {}\n", "`gabor` twice, on lines 3 and 5"),
        ("gabor: {epochs: 1, epochs: 2}", "`epochs` twice"),
        ("gabor:\n\tepochs: 1\n", "Indent it with spaces"),
    ],
)
def test_a_repeated_key_or_a_tab_is_refused(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        read_config_file(tmp_path / "config.yaml")


def test_a_merged_block_may_be_overridden(tmp_path):
    (tmp_path / "config.yaml").write_text("gabor: &short {epochs: 1, threads: 2}\nbeats: {<<: *short, epochs: 3}\n")
    assert read_config_file(tmp_path / "config.yaml")["beats"] == {"epochs": 3, "threads": 2}


@pytest.mark.parametrize("name", ["1.10", "007", "2024_01", "1e3", "2024-01-02", "no", "0x1f", "trial"])
def test_a_name_stays_as_it_was_typed(tmp_path, name):
    (path := tmp_path / "config.yaml").write_text(f"name: {name}\n")
    from_file = load_configfile(path)
    assert resolve(from_file | names_as_typed(from_file, [path], [])).layout.results == f"results/{name}"
    path.write_text("name: 5\n")
    from_command = parse_config([f"name={name}"])
    assert resolve(from_command | names_as_typed(from_command, [path], [f"name={name}"])).layout.run == name


def other_values(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1, value * 2, value / 2, value - 32]
    if isinstance(value, list):
        return [value[:-1], value[1:], [1]]
    return [100, "consecutive", "adam", __file__, {}, {"trees": "mine:trees"}]


@pytest.mark.parametrize("study", [name for name in studies.names() if name != "own_data"])
def test_every_setting_of_a_study_changes_its_plan(study, tmp_path):
    declaration = studies.plan_module(study)
    usual = declaration.Settings(heads=["svm"], **{"scalogram": {"image_folders": {"a": tmp_path}}}.get(study, {}))
    plan = whole_plan(declaration, usual, 0)

    def changes_the_plan(key, value):
        given = usual.model_dump()
        block, _, name = key.rpartition(".")
        (given[block] if block else given)[name] = value
        try:
            return whole_plan(declaration, declaration.Settings(**given), 0) != plan
        except ValidationError:
            return False
        except UserError:
            return key == "rivals"  # a study that takes none says so

    settings = flatten(usual).items()
    idle = [key for key, value in settings if not any(changes_the_plan(key, one) for one in other_values(value))]
    assert idle == IDLE_SETTINGS.get(study, [])


def test_the_paper_scale_has_the_whole_scalogram_grid_and_trains_shared_runs_once():
    runs = plan_of("scalogram").runs
    assert len({run.experiment for run in runs if re.fullmatch(r"(amor|bump|morse).*80_20", run.experiment)}) == 27
    grid, cnn_and_stft, squeezenet, new_people, other_cohorts = 25, 2 * (5 + 5 + 5 + 10), 5, 5, 2 * (1 + 5)
    trainings = grid + cnn_and_stft + squeezenet + new_people + other_cohorts
    assert len(runs) == len({run.fit.model_dump_json() for run in runs}) == trainings


@pytest.mark.parametrize("study", ["arrhythmia", "gabor", "heart_failure", "scalogram", "whole_record", "beats"])
def test_more_trainings_add_seeds_and_leave_the_splits_and_the_first_training_alone(study):
    declaration = studies.plan_module(study)
    once, thrice = (whole_plan(declaration, declaration.Settings(trainings=count), 0).runs for count in (1, 3))
    assert all(run in thrice for run in once)
    assert len({run.name for run in thrice}) == len({run.fit.model_dump_json() for run in thrice}) > len(once)
    assert {run.fit.split for run in thrice} == {run.fit.split for run in once}


@pytest.mark.parametrize("study", ["arrhythmia", "gabor", "heart_failure", "scalogram", "whole_record"])
def test_workstation_trains_headlines_as_published_and_leaves_no_side_experiment_out(study):
    declaration = studies.plan_module(study)
    full, ours, laptop = (
        whole_plan(declaration, resolve(SHIPPED | {"preset": preset}).settings(study), 0)
        for preset in ("paper", "workstation", "laptop")
    )

    def method(plan, run):
        dataset = plan.datasets[run.fit.dataset]
        if study == "gabor":  # which takes less of each record
            dataset = dataset.model_copy(update={"sources": ()})
        return run.fit.network, run.fit.candidates, dataset

    def experiments(plan):
        return {(re.sub("_small|_brief", "", run.experiment), run.fit.protocol): run for run in reversed(plan.runs)}

    assert set(experiments(ours)) == set(experiments(full))
    for run in ours.runs:
        key = re.sub("_small|_brief", "", run.experiment), run.fit.protocol
        if run.experiment not in ours.smaller:
            assert method(ours, run) == method(full, experiments(full)[key])
        elif key in experiments(laptop) and not run.fit.network.weights:
            assert method(ours, run) == method(laptop, experiments(laptop)[key])
    for protocol in ("paper", "patient"):
        first = next(run for run in ours.runs if run.fit.protocol == protocol and run.experiment not in ours.smaller)
        runs = ours.runs_of(first.experiment, protocol)
        trainings = 1 if (study, protocol) == ("scalogram", "patient") else 3  # each of its folds takes an hour or more
        assert len(runs) >= trainings * (first.fit.split.folds if first.fit.split.method == "subject_folds" else 1)


@pytest.mark.parametrize("name", ["published", "Published", "published.dvc"])
def test_no_run_can_take_the_published_ones_folders(name):
    with pytest.raises(UserError, match="already names"):
        resolve({"name": name})
