"""`ecgrepro images`, which writes a cached image set as folders of PNG files."""

from argparse import Namespace

from ecgrepro.data.datasets.images import write_folders


def run(options: Namespace) -> None:
    print(f"Wrote {write_folders(options.image_set, options.output)} images to {options.output}")
