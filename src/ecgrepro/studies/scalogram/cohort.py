"""Selects the signals from which the images are drawn: those of a MATLAB tutorial, or a seeded choice of records.

The paper does not name its signals. paper.yaml says why we infer that they were the tutorial's.
"""

from ecgrepro.specs import Source

DATABASE_OF = {"ARR": "mitdb", "CHF": "chfdb", "NSR": "nsrdb"}
# These records were identified by matching the tutorial's 900 images (GitHub: abhay20012/ECG-dataset, commit 4059cb8)
# with images drawn from PhysioNet. Each class has 30 signals. The heart-failure class is both channels of all 15 chfdb
# records.
ARRHYTHMIA_FIRST_CHANNEL = (
    "100 101 102 109 111 112 113 114 115 116 117 118 119 121 122 123 124 200 201 202 203 205 207 208 209 210 212 213 "
    "214 215"
)
NORMAL_BOTH_CHANNELS = "16265 16272 16273 17052 17453 18177 18184 19088 19090 19093 19140 19830"
NORMAL_SECOND_CHANNEL = "16420 16483 16539 16773 16786 16795"


def sources(records: int | None, seconds: float, seed: int) -> tuple[Source, ...]:
    """Return the tutorial's signals or, if `records` is given, both leads of that many random records per class."""
    if records:
        return tuple(
            Source(database=database, label=label, leads="both", records=records, seconds=seconds, seed=seed)
            for label, database in DATABASE_OF.items()
        )
    return (
        Source(database="mitdb", label="ARR", only=ARRHYTHMIA_FIRST_CHANNEL.split(), leads="first", seconds=seconds),
        Source(database="chfdb", label="CHF", leads="both", seconds=seconds),
        Source(database="nsrdb", label="NSR", only=NORMAL_BOTH_CHANNELS.split(), leads="both", seconds=seconds),
        Source(database="nsrdb", label="NSR", only=NORMAL_SECOND_CHANNEL.split(), leads="second", seconds=seconds),
    )
