"""Reading config.yaml without YAML's two traps: a repeated key, and a name that looks like a number."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike

# These name folders, so 1.10, 007 and 2024_01 must not become numbers.
TEXT_SETTINGS = ("name", "mirror")
TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """A YAML loader that refuses a repeated key, and reads the values of `TEXT_SETTINGS` as text."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.tag == f"{TAG}merge":
                continue
            line = key.start_mark.line + 1
            if key.value in lines:
                raise UserError(
                    f"{self.name} sets `{key.value}` twice, on lines {lines[key.value]} and {line}, and the first "
                    "would be ignored. Merge the two into one."
                )
            lines[key.value] = line
            if key.value in TEXT_SETTINGS and isinstance(value, yaml.ScalarNode) and value.tag != f"{TAG}null":
                value.tag = f"{TAG}str"
        return node


def read_config_file(path: PathLike) -> dict[str, Any]:
    """Return the settings in a YAML file, with names as they were typed. A repeated key is an error."""
    try:
        with Path(path).open("rb") as file:
            settings = yaml.load(file, _Loader) or {}
    except yaml.YAMLError as error:
        raise UserError(f"{path} is not valid YAML. Indent it with spaces, and mend this: {error}") from error
    if not isinstance(settings, dict):
        raise UserError(f"{path} should hold settings, one on each line, such as `preset: laptop`.")
    return settings


def names_as_typed(parsed: Mapping[str, Any], files: Iterable[PathLike], arguments: Iterable[str]) -> dict[str, str]:
    """Return the text of each name that Snakemake parsed as something else, and refuse a file with a repeated key.

    `files` and then the `--config` `arguments` come in rising order of priority.
    """
    typed: dict[str, Any] = {}
    for path in files:
        if Path(path).suffix != ".json":
            typed |= read_config_file(path)
    typed |= {key: text for key, _, text in (argument.partition("=") for argument in arguments)}
    return {key: typed[key] for key in TEXT_SETTINGS if key in typed and not isinstance(parsed.get(key), str | None)}
