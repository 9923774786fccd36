"""The report as an article and its supplement, set by Typst, which needs no TeX installation."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from ecgrepro.core.files import write_bytes
from ecgrepro.core.layout import ARTICLE, SUPPLEMENT
from ecgrepro.report.html import TEMPLATES, Picture
from ecgrepro.report.published_pages import content_of
from ecgrepro.report.summary import Study


def write_article(studies: Sequence[Study], pictures: Sequence[Picture], folder: Path) -> None:
    """The figures are read from `folder`. Text goes in as data, so none of it can become markup."""
    content = content_of(studies) | {"pictures": {picture.name: picture.title for picture in pictures}}
    # JSON proper has no NaN.
    inputs = {"content": json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None))}
    for name in (ARTICLE, SUPPLEMENT):
        parts = (TEMPLATES / "pdf_style.typ", TEMPLATES / Path(name).with_suffix(".typ"))
        source: Any = b"\n".join(part.read_bytes() for part in parts)  # as paths, they would have to lie in the root
        pdf = typst.compile(source, root=str(folder), sys_inputs=inputs, pdf_tags=False)  # tags add two thirds
        assert isinstance(pdf, bytes)
        write_bytes(folder / name, pdf)
