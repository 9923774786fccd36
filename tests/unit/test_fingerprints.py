"""No edit to code that a stage runs may leave its fingerprint as it was.

test_demo.py checks the other half on a real run: that every file of ours which a job executes is one of its stage's.
"""

import ast
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgrepro.core.layout import PACKAGE
from ecgrepro.runner import fingerprint
from ecgrepro.runner.config import resolve
from ecgrepro.runner.dag import Dag
from ecgrepro.runner.user_imports import current_revision


@pytest.fixture(autouse=True)
def forget_what_was_read():
    def forget():
        fingerprint._read.cache_clear()
        fingerprint.fingerprint.cache_clear()

    yield forget
    forget()


@cache
def every_stage():
    dag = Dag(resolve({"preset": "demo"}))
    return [dag.code_files(*stage) for stage in sorted({one for study in dag.plans for one in dag.stages(study)})]


def edits_of(tree):
    """Yield functions that each make one small change to the code's meaning."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and id(node) not in docstrings:
            yield lambda node=node: setattr(node, "value", f"not {node.value}")
        elif isinstance(node, ast.Name):
            yield lambda node=node: setattr(node, "id", f"other_{node.id}")
        elif isinstance(node, ast.BoolOp):
            yield lambda node=node: setattr(node, "op", ast.And() if isinstance(node.op, ast.Or) else ast.Or())
        elif isinstance(node, ast.Compare):
            yield lambda node=node: node.ops.__setitem__(0, ast.Lt() if isinstance(node.ops[0], ast.Eq) else ast.Eq())


@settings(max_examples=150)
@given(data=st.data())
def test_any_edit_to_any_file_of_any_stage_changes_its_fingerprint(data):
    stage = data.draw(st.sampled_from(every_stage()))
    files = [
        path for path in sorted(fingerprint.with_imported_files(*stage)) if any(edits_of(ast.parse(path.read_bytes())))
    ]
    path = data.draw(st.sampled_from(files))
    tree = ast.parse(path.read_bytes())
    data.draw(st.sampled_from(list(edits_of(tree))))()
    read, real = fingerprint._read, Path.read_bytes
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "read_bytes", lambda one: ast.unparse(tree).encode() if one == path else real(one))
        patch.setattr(fingerprint, "_read", lambda one: read.__wrapped__(one) if one == path else read(one))
        edited = fingerprint.fingerprint.__wrapped__(*stage)
    assert edited != fingerprint.fingerprint(*stage)


def test_training_depends_on_the_logic_of_specs_and_not_on_how_users_sheets_are_read():
    training = next(stage for stage in every_stage() if stage[0].name == "train.py")
    files = fingerprint.with_imported_files(*training)
    assert {PACKAGE / "specs.py", PACKAGE / "models/__init__.py"} <= files
    assert PACKAGE / "data/spreadsheet.py" not in files


# Each reaches lib/helper.py, in a way that reading the source cannot follow.
WAYS_TO_IMPORT = {
    "sys.path": "sys.path.insert(0, LIB); import helper",
    "inside a function": "sys.path.append(LIB)\ndef f():\n    import helper\nf()",
    "by name": "sys.path.append(LIB); importlib.import_module('hel' + 'per')",
    "through another module": "sys.path.append(LIB); import outer",
    "from a path": "spec = importlib.util.spec_from_file_location('h', LIB + '/helper.py')\n"
    "spec.loader.exec_module(importlib.util.module_from_spec(spec))",
    "runpy": "runpy.run_path(LIB + '/helper.py')",
    "an editable install's finder": "class Finder:\n"
    "    def find_spec(name, *_): return importlib.machinery.PathFinder.find_spec(name, [LIB])\n"
    "sys.meta_path.append(Finder); import helper",
    "after a change of folder": "os.chdir(LIB); sys.path.append(LIB); import helper",
}


@pytest.mark.parametrize("place", ["project/lib", "elsewhere"])
@pytest.mark.parametrize("way", WAYS_TO_IMPORT)
def test_a_file_that_a_job_ran_is_watched_however_it_was_reached(
    tmp_path, monkeypatch, forget_what_was_read, way, place
):
    (project := tmp_path / "project").mkdir()
    (lib := tmp_path / place).mkdir()
    (lib / "helper.py").write_text("import json\nDEPTH = 1\n")
    (lib / "outer.py").write_text("import helper\n")
    (lib / "unused.py").write_text("DEPTH = 1\n")
    monkeypatch.chdir(project)

    def revision():
        forget_what_was_read()
        return current_revision("record.json")

    def run_job():
        start = (
            f"from ecgrepro.runner.user_imports import ImportRecorder; ImportRecorder('record.json', {revision()!r})"
        )
        code = f"import importlib.util, os, runpy, sys\n{start}\nLIB = {str(lib)!r}\n{WAYS_TO_IMPORT[way]}"
        subprocess.run([sys.executable, "-B", "-c", code], check=True)

    run_job()
    assert {Path(name).name for name in json.loads(Path("record.json").read_text())["files"]} - {"outer.py"} == {
        "helper.py"
    }
    (lib / "unused.py").write_text("DEPTH = 2\n")
    (lib / "helper.py").write_text("import json\nDEPTH = 1  # a comment\n")
    assert revision() == ""
    (lib / "helper.py").write_text("import json\nDEPTH = 2\n")
    assert (changed := revision()) != ""
    run_job()
    assert revision() == changed
    (lib / "helper.py").write_text("import json\nDEPTH = 1\n")
    assert revision() != changed


@pytest.mark.parametrize(
    ("module", "scripts"),
    [
        ("models/heads.py", {"fit_head"}),
        ("models/epoch_loop.py", {"train", "audit", "fit_estimator"}),
        ("models/networks/gabor.py", {"train", "audit"}),
        ("signals/timefrequency.py", {"draw_images"}),
        ("analysis/verdicts.py", set()),
        ("evaluation/bootstrap.py", {"score_export"}),
        ("report/figures.py", set()),
    ],
)
def test_a_module_reruns_only_the_stages_before_the_report_that_use_it(module, scripts):
    assert (PACKAGE / module).is_file()
    assert {
        stage[0].stem for stage in every_stage() if PACKAGE / module in fingerprint.with_imported_files(*stage)
    } == scripts
