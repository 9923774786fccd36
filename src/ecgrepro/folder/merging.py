"""Two sets of changes to one text, made into one."""

from difflib import SequenceMatcher
from itertools import pairwise

# The lines of the original from a start up to an end, and what takes their place.
Change = tuple[int, int, tuple[str, ...]]


def _changes(original: list[str], edited: list[str]) -> set[Change]:
    steps = SequenceMatcher(None, original, edited, autojunk=False).get_opcodes()
    return {(start, end, tuple(edited[first:last])) for kind, start, end, first, last in steps if kind != "equal"}


def _lines(text: str) -> list[str]:
    return [f"{line}\n" for line in text.removesuffix("\n").split("\n")] if text else []


def merge(original: str, ours: str, theirs: str, theirs_win: bool = False) -> str | None:
    """None if both changed the same lines. Where both added lines at one place, ours come first.

    With `theirs_win`, any change of ours that touches one of theirs is left out instead.
    """
    lines = _lines(original)
    our_changes, their_changes = _changes(lines, _lines(ours)), _changes(lines, _lines(theirs))
    if theirs_win:
        our_changes = {
            one for one in our_changes if all(one[1] < start or end < one[0] for start, end, _ in their_changes)
        }
    changes = sorted(our_changes | their_changes, key=lambda change: (*change[:2], change not in our_changes))
    if any(later[0] < earlier[1] for earlier, later in pairwise(changes)):
        return None
    for start, end, replacement in reversed(changes):
        lines[start:end] = replacement
    return "".join(lines)
