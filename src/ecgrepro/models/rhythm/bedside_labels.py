"""The labels of the bedside alarm records in the PhysioNet/CinC Challenge 2015 database.

A record's label is the experts' verdict on the alarm at its end. A record also holds pulse, pressure or respiration
signals, which are labelled `NOT_ECG`.

The study's plan reads these names on every call of Snakemake, so this file imports nothing.
"""

BEDSIDE, NOT_ECG = "challenge-2015", "not an ECG"
FALSE_ALARM, EXTREME_RATE = "false alarm", "true alarm of rate"
TRUE_ASYSTOLE, TRUE_FIBRILLATION, TRUE_TACHYCARDIA = "true asystole", "true fibrillation", "true tachycardia"
ALARMS = (FALSE_ALARM, EXTREME_RATE, TRUE_ASYSTOLE, TRUE_FIBRILLATION, TRUE_TACHYCARDIA)
