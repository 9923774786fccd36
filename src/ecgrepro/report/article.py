"""The PDF article and its supplement. They are typeset by Typst, which needs no TeX installation."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from ecgrepro.core.files import write_bytes
from ecgrepro.core.layout import ARTICLE, SUPPLEMENT
from ecgrepro.report.html import TEMPLATES, Picture
from ecgrepro.report.published_pages import published_content
from ecgrepro.report.summary import StudySummary


def write_article(studies: Sequence[StudySummary], pictures: Sequence[Picture], folder: Path) -> None:
    """Write the article and its supplement to `folder`, which must already hold the figures.

    Text is passed to Typst as data, so none of it can be read as markup.
    """
    content = published_content(studies) | {"pictures": {picture.name: picture.title for picture in pictures}}
    # Standard JSON has no NaN, so the round trip turns each one into null.
    inputs = {"content": json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None))}
    for name in (ARTICLE, SUPPLEMENT):
        parts = (TEMPLATES / "pdf_style.typ", TEMPLATES / Path(name).with_suffix(".typ"))
        # The source is passed as bytes, because Typst accepts only paths that lie inside `root`.
        source: Any = b"\n".join(part.read_bytes() for part in parts)
        # PDF tags would make the file two thirds larger.
        pdf = typst.compile(source, root=str(folder), sys_inputs=inputs, pdf_tags=False)
        assert isinstance(pdf, bytes)
        write_bytes(folder / name, pdf)
