"""Starting a download from the whole configuration.

The mirror's name and the network settings cannot be params: changing them would rerun every study for the same files.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.config import resolve
from ecgrepro.layout import Layout
from ecgrepro.physionet.download import download
from ecgrepro.specs import Source


def fetch_for(raw_config: Mapping[str, Any], sources: Sequence[Mapping[str, Any]], manifest: str) -> None:
    config = resolve(raw_config)
    layout = Layout(config.preset)
    mirror = layout.simulated_mirror if config.preset == "demo" else config.mirror
    download([Source(**source) for source in sources], mirror, layout.cache, manifest, **config.download.model_dump())
