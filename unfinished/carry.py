"""Carry scalogram's finished results from machine to machine, without their networks. See README.md beside this."""

import argparse
import tarfile
from pathlib import Path

import yaml

from ecgrepro.config import resolve
from ecgrepro.files import atomic
from ecgrepro.pipeline.dag import Dag
from ecgrepro.pipeline.reporting import report_on
from ecgrepro.report.front import write_front_page

HERE, STUDY = Path(__file__).parent, "scalogram"
NOT_CARRIED = ("model.keras", "features.npz")


def dag_of(settings: Path) -> Dag:
    config = yaml.safe_load(Path("config.yaml").read_text()) | yaml.safe_load(settings.read_text())
    return Dag(resolve(config | {"preset": "workstation"}), Path("workflow/scripts").resolve())


def units(dag: Dag) -> list[list[str]]:
    """A training with its heads, or an audit. A head needs its training's features, so half of one is of no use."""
    found: dict[str, list[str]] = {}
    for path in dag.results(STUDY):
        kind, name = Path(path).parts[3:5]
        if kind in ("runs", "audits") and not path.endswith(NOT_CARRIED):
            found.setdefault(name, []).append(path)
    return list(found.values())


def is_done(unit: list[str]) -> bool:
    return all(Path(path).exists() for path in unit)


def pack(dag: Dag) -> None:
    """Into one more archive, since git would keep every version of a growing one."""
    archives, carried = sorted(HERE.glob("*.tar.xz")), set()
    for path in archives:
        with tarfile.open(path) as archive:
            carried.update(archive.getnames())
    new = [path for unit in units(dag) if is_done(unit) for path in unit if path not in carried]
    if new:
        with atomic(HERE / f"{len(archives) + 1:02}.tar.xz") as scratch, tarfile.open(scratch, "w:xz") as archive:
            for path in new:
                archive.add(path)
    print(
        f"Packed {len(new)} files. {sum(map(is_done, units(dag)))} of {len(units(dag))} trainings and audits are done."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("left", "pack", "report"))
    parser.add_argument("settings", type=Path, help="the file that the run has as --configfile")
    arguments = parser.parse_args()
    dag = dag_of(arguments.settings)
    left = [unit for unit in units(dag) if not is_done(unit)]
    if arguments.action == "pack":
        pack(dag)
    elif arguments.action == "left":
        print(*map(" ".join, left), sep="\n")
    elif left:
        parser.error(f"{len(left)} trainings or audits are not done. `left` lists them.")
    else:
        report_on(dag.report_request(STUDY), dag.layout.study_report["page"].format(study=STUDY))
        write_front_page([dag.layout.study_report["summary"].format(study=STUDY)], dag.layout.front_page)
