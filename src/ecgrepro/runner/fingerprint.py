"""Fingerprints: digests of the code that a stage really uses, which ignore comments, docstrings and formatting.

They replace Snakemake's own `code` trigger, which follows a script's timestamp and ignores what the script imports.
"""

import ast
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ecgrepro.core.files import short_digest
from ecgrepro.core.layout import OWN_CODE, OWN_STUDIES, PACKAGE, is_users_code

SOURCE_ROOT = Path(__file__).parents[2]
# These modules cannot change a result unnoticed. Settings and paths reach a job as its params and file names, the
# transport delivers verified bytes or none, and the rest only start a job or report on it.
IGNORED_MODULES = {
    "ecgrepro",
    "ecgrepro.core.errors",
    "ecgrepro.core.layout",
    "ecgrepro.core.machine",
    "ecgrepro.data.physionet.transport",
    "ecgrepro.runner.config",
    "ecgrepro.runner.job",
}


def _file_of(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


def _first_file(module: str, roots: Iterable[str]) -> Path | None:
    return next(filter(None, (_file_of(module, Path(root)) for root in roots)), None)


def _in_package(module: str) -> Path | None:
    """Return the file of an `ecgrepro` module. A user's study counts, since it is imported as `ecgrepro.studies.*`."""
    return _file_of(module, SOURCE_ROOT) or _file_of(module.removeprefix("ecgrepro.studies."), Path(OWN_STUDIES))


def _with_packages(module: str) -> list[str]:
    """Return the module's name and those of its packages, since importing it runs their `__init__.py` too."""
    parts = module.split(".")
    return [".".join(parts[: end + 1]) for end in range(len(parts))]


def _module_path(module: str) -> Path | None:
    return _in_package(module) if module.startswith("ecgrepro.") else _first_file(module, (*sys.path, *OWN_CODE))


def module_paths(module: str) -> list[Path]:
    """Return the files of a module and of its packages, without importing it. The module may be a user's own."""
    names = (
        [] if module in IGNORED_MODULES else [name for name in _with_packages(module) if name not in IGNORED_MODULES]
    )
    return list(filter(None, map(_module_path, names)))


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _dump_syntax(node: object) -> object:
    """Return a syntax tree as nested lists, without the empty fields that vary between Python versions."""
    if isinstance(node, ast.AST):
        fields = [
            (name, _dump_syntax(value)) for name, value in ast.iter_fields(node) if value is not None and value != []
        ]
        return type(node).__name__, fields
    return [_dump_syntax(item) for item in node] if isinstance(node, list) else node


@cache
def _read(path: Path) -> tuple[str, frozenset[Path]]:
    """Return a file's digest, and the files that it imports from ecgrepro or from the user's own code."""
    try:
        tree = ast.parse(path.read_bytes(), path)
    except (SyntaxError, ValueError):  # This is a compiled extension, or has a mistake that its job will report.
        return short_digest(path.read_bytes().hex()), frozenset()
    modules = set()
    relative_imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level:
            names = [node.module or "__init__", *(f"{node.module or ''}.{alias.name}" for alias in node.names)]
            relative_imports += [_file_of(name, path.parents[node.level - 1]) for name in names]
        elif isinstance(node, ast.ImportFrom):
            modules |= {str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    imported = [file for module in modules if module.startswith("ecgrepro.") for file in module_paths(module)]
    if is_users_code(path):
        imported += [file for module in modules for file in module_paths(module) if is_users_code(file)]
    return short_digest(_dump_syntax(tree)), frozenset(
        file.resolve() for file in (*imported, *relative_imports) if file
    )


def with_imported_files(*paths: Path) -> set[Path]:
    """Return these Python files and all that they import, directly or not, other than installed libraries."""
    found: set[Path] = set()
    waiting = {path.resolve() for path in paths}
    while waiting:
        found.add(path := waiting.pop())
        waiting |= _read(path)[1] - found
    return found


def file_fingerprint(path: Path) -> str:
    """Return a digest of one of the user's files and of what it imports from ecgrepro, whatever `sys.path` holds."""
    digest, imported = _read(path)
    return short_digest(digest, fingerprint(*sorted(one for one in imported if one.is_relative_to(PACKAGE.resolve()))))


@cache
def fingerprint(*paths: Path) -> str:
    """Return a digest of the code in these files and in all that they import, other than installed libraries."""
    return short_digest(*sorted(_read(path)[0] for path in with_imported_files(*paths)))
