"""The five AAMI EC57 beat classes, and the matching of detected beats to reference beats."""

from collections.abc import Mapping, Sequence

import numpy as np

NO_BEAT = "none"  # the reference class of a false detection, and the predicted class of a missed beat
SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
CLASS_OF = {symbol: name for name, symbols in SYMBOLS.items() for symbol in symbols}
# The literature follows de Chazal, who counts atrial and junctional escape beats as N. WFDB's bxb counts them as S.
BXB_CLASS_OF = CLASS_OF | {"e": "S", "j": "S"}
# A tie goes to the abnormal class, and among those to the earlier one here.
TIE_ORDER = ("V", "S", "F", "Q", "N")
UNLABELLED = ""
MATCH_SECONDS = 0.15


def beats_only(
    positions: np.ndarray, symbols: Sequence[str], class_of: Mapping[str, str] = CLASS_OF
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and AAMI classes of the beat annotations, without the rhythm and quality annotations."""
    classes = np.array([class_of.get(symbol, UNLABELLED) for symbol in symbols], dtype="U1")
    return positions[classes != UNLABELLED], classes[classes != UNLABELLED]


def predominant(positions: np.ndarray, classes: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Return the commonest class among each window's beats, or `UNLABELLED` for a window without a beat."""
    by_class = [np.sort(positions[classes == name]) for name in TIE_ORDER]
    counts = np.stack([np.searchsorted(at, starts + length) - np.searchsorted(at, starts) for at in by_class])
    return np.where(counts.any(axis=0), np.array(TIE_ORDER)[counts.argmax(axis=0)], UNLABELLED)


def match(found: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return the index of the reference beat that matches each detected beat, or -1 where none does.

    Times are in seconds. As in EC57, matches are one to one and within 150 ms.
    """
    first = np.searchsorted(reference, found - MATCH_SECONDS)
    end = np.searchsorted(reference, found + MATCH_SECONDS, "right")
    pairs = sorted((abs(found[i] - reference[j]), i, j) for i in range(len(found)) for j in range(first[i], end[i]))
    matched = np.full(len(found), -1)
    taken = set()
    for _, i, j in pairs:
        if matched[i] < 0 and j not in taken:
            matched[i] = j
            taken.add(j)
    return matched
