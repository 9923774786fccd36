"""The `ecgrepro` command. Each subcommand imports what it needs when it runs, so that a small device needs little."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from ecgrepro.errors import UserError, explain


def _between(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := kind(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low:g} and {high:g}")
        return value

    return number


def _add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the recording")
    parser.add_argument("--fs", type=_between(50, 20_000), help="samples a second, if the file does not say")
    parser.add_argument("--lead", help="the lead's name, if the file has several")
    parser.add_argument("--units", choices=["V", "mV", "uV"], help="of the samples, if the file does not say")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("ecgrepro", description="ECG research software, not a medical device.")
    commands = parser.add_subparsers(dest="command", required=True)

    scalogram = commands.add_parser("scalogram", help="draw one window of a recording as the scalogram study does")
    _add_recording(scalogram)
    scalogram.add_argument("--wavelet", choices=["amor", "bump", "morse", "stft"], default="amor")
    scalogram.add_argument("--length", type=_between(64, 20_000, int), default=500, help="in samples at 128 Hz")
    scalogram.add_argument("--start", type=_between(0, math.inf), default=0, help="in seconds")
    scalogram.add_argument("-o", "--output", type=Path, required=True, help="a .png or .jpg file")

    images = commands.add_parser("images", help="write a cached image set out as folders of PNG files")
    images.add_argument("image_set", type=Path, help="such as results/laptop/scalogram/images/amor500.npz")
    images.add_argument("-o", "--output", type=Path, required=True, help="a new folder")

    benchmark = commands.add_parser("benchmark", help="time .tflite files on this machine; prints CSV")
    benchmark.add_argument("models", type=Path, nargs="+")
    benchmark.add_argument("--runs", type=_between(10, 1e7, int), default=2000)
    benchmark.add_argument("--watts", type=_between(1e-6, 1e4), help="nominal power, for an estimate of energy")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        import_module(f"ecgrepro.commands.{options.command}").run(options)
    except (UserError, OSError) as error:
        print(f"ecgrepro: {explain(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
