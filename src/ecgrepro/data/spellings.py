"""Recognising one ID or label behind the different spellings that people and spreadsheets give it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike

NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d{1,2})?")
SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?e\+\d{2}", re.IGNORECASE)
# Spreadsheets put these around text to keep it as text, and copying from a web page adds invisible characters.
WRAPPING = re.compile('^[\'=]"?|"$|[\u200b-\u200d\u2060\ufeff]')
# A script that writes a cell without converting it leaves Python's printed form, such as tensor(1), [1] or b'a'.
PRINTED = re.compile(r"(?:tensor|array|np\.\w+)\(\[?'?([^\],']*)[^)]*\)|\['?([^\],']*)'?\]|b'(.*)'")
FILE_SUFFIX = re.compile(r"\.(dat|hea|mat|csv|edf|npy)$")
BOOLEANS = {"true": "1", "false": "0"}


def unwrapped(value: str) -> str:
    """Return a value without the wrapping of Python's printed form."""
    match = PRINTED.fullmatch(value)
    return match[match.lastindex] if match and match.lastindex else value


def plain_spelling(value: str) -> str:
    """Return a value without what never carries meaning: case, spacing, Unicode form and the format of a number."""
    text = " ".join(WRAPPING.sub("", unicodedata.normalize("NFKC", unwrapped(value)).casefold().strip()).split())
    text = BOOLEANS.get(text, text)
    number = re.sub(r"(?<=\d),(?=0+$)", ".", text) if not re.search(r",\d{3}$", text) else text
    return f"{Decimal(number).normalize():f}" if NUMBER.fullmatch(number) else text


def _loose_spelling(value: str) -> str:
    """Return a value without leading zeros and punctuation too. A mark between two digits stays, as a hyphen."""
    text = FILE_SUFFIX.sub("", plain_spelling(value))
    if re.fullmatch(r"\d{1,3}([, ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    text = re.sub(r"(?<!\d)0+(?=\d)", "", text)
    if NUMBER.fullmatch(text):
        return text
    return re.sub(r"(?<=\d)([\s_./–-]+)(?=\d)|(?<=\w)[\s_./–-]+(?=\w)", lambda mark: "-" if mark[1] else "", text)


def similar_spellings(values: Iterable[str]) -> list[list[str]]:
    """Return each group of values that may be one ID in several spellings, such as `P01` and `p1`, or `7` and `7.0`."""
    keys = {value: _loose_spelling(value) for value in values}
    # A spreadsheet shows a long number as 1.23457E+11, and saves it so. It may then stand for any ID that rounds to it.
    for digits in {len(match[1] or "") for value in keys if (match := SCIENTIFIC.fullmatch(value))}:
        rounded = {plain_spelling(value.replace(",", ".")) for value in keys if SCIENTIFIC.fullmatch(value)}
        for value in keys:
            number = value.replace(",", ".") if SCIENTIFIC.fullmatch(value) else keys[value]
            if NUMBER.fullmatch(number.lower()) and (key := plain_spelling(f"{Decimal(number):.{digits}e}")) in rounded:
                keys[value] = key
    groups = defaultdict(list)
    for value, key in keys.items():
        groups[key].append(value)
    return [group for group in groups.values() if len(group) > 1]


def check_spelling(source: PathLike, column: str, values: Iterable[str]) -> None:
    """Raise an error if two values may be one, since taking one patient for two could put them on both sides."""
    for first, second, *_ in similar_spellings(values):
        raise UserError(
            f"{source} spells the {column} {second!r} in two ways, also as {first!r}. Use one, or names that differ "
            "clearly."
        )


def class_names(*columns: Iterable[str]) -> dict[str, str]:
    """Map each label in these columns to its class's first spelling, so that `af` is `AF` and `1.0` is `1`.

    A letter that one column has in both cases stays two classes, as WFDB's beat symbols `a` and `A` are.
    """
    distinct = [list(dict.fromkeys(column)) for column in columns]
    cased = {value for own in distinct for value in own if len(value) == 1 and value != value.swapcase() in own}
    first: dict[str, str] = {}
    return {
        value: value if value in cased else first.setdefault(plain_spelling(value), unwrapped(value))
        for own in distinct
        for value in own
    }
