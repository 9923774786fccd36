"""`ecgrepro init`"""

from argparse import Namespace

from ecgrepro.folder.template import create


def run(options: Namespace) -> None:
    create(options.folder)
    print(f"Ready. In {options.folder}, try: ecgrepro run --config preset=demo")
