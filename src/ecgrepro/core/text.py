"""Decoding the text files that users and devices write, whatever their encoding."""

import codecs
from pathlib import Path

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(head: bytes) -> str:
    """Guess a file's encoding from its first bytes.

    No library is used, because charset-normalizer reads small Windows files that hold "µV" as Big5.
    """
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits are the same in every code page, and so is µ in the Western ones.
        return "latin-1"
    return "utf-8"


def decode(content: bytes) -> str:
    return content.decode(encoding_of(content), "replace")


def read_text(path: Path) -> str:
    return decode(path.read_bytes())
