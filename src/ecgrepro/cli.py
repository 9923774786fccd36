"""The argument parser and entry point of the `ecgrepro` command.

Each subcommand's module is imported only when it runs, so that a small device needs few packages.
"""

import argparse
import gc
import io
import math
import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from ecgrepro.core import machine
from ecgrepro.core.errors import UserError, explain

ARCHIVE = Path("archive/evidence")
RUN_HELP = """\
Run the workflow in this folder, which `ecgrepro init` makes. Only what has changed
is run again. At the end it prints the results and the path of the report.

targets:
  reports/all                  the five papers, beats, and your own studies (default)
  reports/heart_failure        Botros et al. 2022
  reports/arrhythmia           De Melo Ribeiro et al. 2022
  reports/scalogram            Ozaltin and Yeniay 2023
  reports/gabor                Jahmunah et al. 2021
  reports/whole_record         Bassiouni et al. 2022
  reports/STUDY                any other study, such as beats, rhythm or own_data

options:
  --cores N                    use N cores (default: all)
  --dry-run                    list the jobs that would run, and run none
  --forcerun RULE              run a stage again, such as train
  --profile profiles/slurm     submit the jobs to a SLURM cluster
  --unlock                     release the folder after a run was killed

settings, which go last:
  --config preset=demo         the scale: demo (simulated data), laptop, workstation or paper
  --config mirror=FOLDER       read your own copy of PhysioNet
  --config name=NAME           keep this run apart, in results/NAME and reports/NAME

docs/configuration.md lists every setting. Any other option goes to Snakemake, and
`snakemake --help` lists those."""


def _between(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    """Return an argparse type that accepts a number from `low` to `high`, inclusive."""

    def number(text: str) -> float:
        if not low <= (value := kind(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low:g} and {high:g}")
        return value

    return number


def _parse_time(text: str) -> float:
    """Convert a time given as seconds, m:ss or h:mm:ss to seconds."""
    if not re.fullmatch(r"(\d{1,6}:){0,2}\d{1,9}(\.\d*)?", text):
        raise argparse.ArgumentTypeError(f"{text} is not seconds, m:ss or h:mm:ss")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


def _add_recording_arguments(parser: argparse.ArgumentParser, **file: Any) -> None:
    """Add the `file` argument and the flags that describe a recording. `file` overrides that argument's options."""
    parser.add_argument("file", type=Path, **{"help": "the recording", **file})
    parser.add_argument("--fs", type=_between(50, 10_000), help="samples a second")
    parser.add_argument("--lead", help="a lead's name, or its number from 1")
    parser.add_argument("--units", help="V, mV, uV, or a converter's steps per millivolt, such as 200/mV")
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark of a text file")


def _add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", default="rhythm", help="rhythm (the default), arrhythmia, heart_failure, or an export's folder"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("ecgrepro", description="ECG research software, not a medical device.")
    parser.add_argument("--version", action="version", version=f"ecgrepro {machine.own_version()}")
    commands = parser.add_subparsers(dest="command", required=True)

    commands.add_parser("init", help="put the workflow in a folder").add_argument("folder", type=Path)
    commands.add_parser(
        "run",
        help="run the workflow in this folder",
        usage="ecgrepro run [TARGET ...] [OPTION ...] [--config KEY=VALUE ...]",
        description=RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    ).add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)

    predict = commands.add_parser("predict", help="classify recordings; prints CSV")
    _add_recording_arguments(predict, help="a recording, or a folder of them")
    predict.add_argument(
        "more",
        type=Path,
        nargs="*",
        default=[],
        help="with several, the CSV has one row each, and --episodes, --annotations and --html name folders",
    )
    _add_model_argument(predict)
    predict.add_argument("-o", "--output", type=Path, help="write the CSV here")
    predict.add_argument("--episodes", type=Path, help="also write the episodes of each rhythm, as CSV")
    predict.add_argument("--annotations", type=Path, help="also write WFDB annotations, such as 100.pred")
    predict.add_argument("--html", type=Path, help="also write a page with heart rate, episodes and strips")
    predict.add_argument("--start", type=_parse_time, default=0, help="read from here: seconds, m:ss or h:mm:ss")
    predict.add_argument("--end", type=_parse_time, help="and up to here")

    evaluate = commands.add_parser("evaluate", help="score a model against WFDB annotations, as EC57 does; prints CSV")
    evaluate.add_argument("records", type=Path, nargs="+", help="WFDB records, folders of them, or a RECORDS file")
    _add_model_argument(evaluate)
    evaluate.add_argument("--annotator", default="atr", help="the annotation files' suffix")
    evaluate.add_argument("--lead", help="a lead's name, or its number from 1")
    evaluate.add_argument("--skip", type=_parse_time, default=0, help="leave out each record's start; EC57 allows 5:00")
    evaluate.add_argument("-o", "--output", type=Path, help="write the CSV here")

    kit = commands.add_parser("firmware", help="write a model as C, with test windows and its preprocessing")
    _add_model_argument(kit)
    kit.add_argument("-o", "--output", type=Path, required=True, help="a new folder")

    monitor = commands.add_parser(
        "monitor", help="classify live: a replayed file, a chest strap, or - for one sample a line on standard input"
    )
    _add_recording_arguments(monitor, nargs="?")
    monitor.add_argument(
        "--polar",
        nargs="?",
        const="",
        metavar="ID",
        help="read a Polar H10 over Bluetooth: the first found, or the one with this ID or address",
    )
    _add_model_argument(monitor)
    monitor.add_argument("--speed", type=_between(0.01, math.inf), default=1, help="of a replay, in times real time")
    monitor.add_argument(
        "--events", type=Path, default=Path("events.jsonl"), help="abnormal events are added to this file"
    )
    monitor.add_argument("--normal", help="the class that raises no event, if its name does not say")
    monitor.add_argument("--web", action="store_true", help="also serve a page")
    monitor.add_argument("--host", default="127.0.0.1", help="any but a loopback address needs a token")
    monitor.add_argument("--port", type=_between(0, 65_535, int), default=8765)
    monitor.add_argument(
        "--token", help="a secret for the page's address; ECGREPRO_TOKEN keeps it out of the process list"
    )

    scalogram = commands.add_parser("scalogram", help="draw one window of a recording as the scalogram study does")
    _add_recording_arguments(scalogram)
    scalogram.add_argument("--wavelet", choices=["amor", "bump", "morse", "stft"], default="amor")
    scalogram.add_argument("--length", type=_between(64, 20_000, int), default=500, help="in samples at 128 Hz")
    scalogram.add_argument("--start", type=_between(0, math.inf), default=0, help="in seconds")
    scalogram.add_argument("-o", "--output", type=Path, required=True, help="a .png or .jpg file")

    images = commands.add_parser("images", help="write a cached image set out as folders of PNG files")
    images.add_argument("image_set", type=Path, help="such as results/laptop/scalogram/images/amor500.npz")
    images.add_argument("-o", "--output", type=Path, required=True, help="a new folder")

    publish = commands.add_parser("publish", help="write a report's pages and article to a folder for a git host")
    publish.add_argument("report", type=Path, help="such as reports/laptop")
    publish.add_argument("-o", "--output", type=Path, default=Path("docs/results"), help="by default docs/results")
    publish.add_argument("--only", nargs="+", default=[], metavar="STUDY", help="replace these, and keep the others")

    archive = commands.add_parser("archive", help="add a run's finished trainings to an archive of evidence")
    archive.add_argument("results", type=Path, help="such as results/workstation")
    archive.add_argument("-o", "--output", type=Path, default=ARCHIVE, help=f"by default {ARCHIVE}")
    archive.add_argument("--only", nargs="+", default=[], metavar="STUDY")
    archive.add_argument("--replace", action="store_true", help="even if it holds a run of other settings or data")
    archive.add_argument("--lacking", action="store_true", help="only list the Snakemake targets that it still needs")

    rebuild = commands.add_parser("rebuild", help="publish the studies in an archive, with no data and no training")
    rebuild.add_argument("archive", type=Path, nargs="?", default=ARCHIVE, help=f"by default {ARCHIVE}")
    rebuild.add_argument("-o", "--output", type=Path, default=Path("docs/results"), help="by default docs/results")
    rebuild.add_argument("--readme", type=Path, help="also rewrite the marked table in this file")

    score = commands.add_parser(
        "score",
        help="score any model's predictions, with confidence intervals over patients",
        description="Each file has the columns subject, label, and predicted or p_<class>. Several files are compared "
        "in pairs. With a study's name before them, the files are scored on that study's own splits. "
        "After `beats`, each has the columns record, sample and predicted, and is scored on MIT-BIH's DS2.",
    )
    score.add_argument("files", type=Path, nargs="+", metavar="FILE", help="CSV or .xlsx, with one model in each")
    score.add_argument("-o", "--output", type=Path, help="also write the scores as CSV")
    score.add_argument("--html", type=Path, help="also write one page with the tables and curves")
    score.add_argument("--latex", type=Path, help="also write the tables as LaTeX")
    score.add_argument("--positive", metavar="CLASS", help="show only this class against the rest")
    score.add_argument(
        "--specificity", type=float, default=90, help="in percent, at which to give sensitivity; by default 90"
    )
    score.add_argument("--run", help="with a study: a run's name or folder; by default, the one in config.yaml")

    compare = commands.add_parser("compare", help="two runs: the settings that differ, and the change in each score")
    compare.add_argument("first", metavar="A", help="a run's name or folder, or published")
    compare.add_argument("second", metavar="B")
    compare.add_argument("--only", nargs="+", default=[], metavar="STUDY")
    compare.add_argument("-o", "--output", type=Path, help="also write the scores as CSV")

    check = commands.add_parser("check-split", help="find what is on both sides of any split; exits with 3 on a leak")
    check.add_argument("table", type=Path, help="CSV with subject, part and perhaps label")
    check.add_argument("--windows", type=Path, help="a .npy file with a window for each row")

    benchmark = commands.add_parser("benchmark", help="time .tflite files on this machine; prints CSV")
    benchmark.add_argument("models", type=Path, nargs="+")
    benchmark.add_argument("--runs", type=_between(10, 1e7, int), default=2000)
    benchmark.add_argument("--watts", type=_between(1e-6, 1e4), help="nominal power, for an estimate of energy")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status. Expected errors are printed without a traceback."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["run"] and {"-h", "--help"}.isdisjoint(words):
        options = argparse.Namespace(command="run", arguments=words[1:])
    else:
        options = _parser().parse_args(words)
    # Imports and a day's beats create about a million objects that are never garbage. A high threshold stops the
    # garbage collector from scanning them repeatedly.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that cannot show every character
    try:
        import_module(f"ecgrepro.commands.{options.command.replace('-', '_')}").run(options)
    except BrokenPipeError:
        # The reader, such as `head`, has closed the pipe. Redirect the output, or flushing it on exit would fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except ModuleNotFoundError as error:
        print(f"ecgrepro: this needs the package {error.name}. Install it, or all of ecgrepro.", file=sys.stderr)
        return 1
    except (UserError, OSError) as error:
        print(f"ecgrepro: {explain(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
