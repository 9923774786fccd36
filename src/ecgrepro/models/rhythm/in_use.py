"""The end-to-end test of the default model on the whole recordings of unseen patients.

The four int8 networks run together, as they do in `ecgrepro predict`.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecgrepro.core.files import PathLike
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.skipping import merge_causes
from ecgrepro.evaluation.predictions import write_predictions
from ecgrepro.inference import reference
from ecgrepro.inference.litert import LiteModel
from ecgrepro.inference.reference import ALARM_FOR
from ecgrepro.inference.rhythm import episodes
from ecgrepro.inference.rhythm.labeller import UNREADABLE, Labeller, Networks
from ecgrepro.inference.scoring import pair_beats, true_episodes
from ecgrepro.models.rhythm.annotated import AnnotatedLead, read_annotated
from ecgrepro.models.rhythm.augmentation import excerpt
from ecgrepro.specs import Audit, Fit

# These are the values of the `case` column. A row stands for a beat of a whole recording, a beat of a short strip, a
# second, the onset of an episode, or a strip cut from a ventricular rhythm.
BEAT, STRIP_BEAT, SECOND, ONSET, VENTRICULAR_STRIP = "beat", "strip beat", "second", "onset", "cut"
ALREADY_ON = -1  # the `delay` of an alarm that was already on before the annotated onset
NO_EPISODE = "none"
STRIP_SECONDS, STRIP_EVERY = 10, 120
# These are in seconds: the signal fed before an onset, the longest wait for an alarm after it, and the shortest episode
# that is timed.
SECONDS_BEFORE_ONSET, LONGEST_WAIT, SUSTAINED = 30, 30, 10


class EndToEndTest:
    """An end-to-end test that runs the networks on a lead, and pairs their output with the annotations."""

    def __init__(self, networks: Networks, classes: list[str], times_onsets: bool) -> None:
        self._networks = networks
        self._classes = classes
        self._times_onsets = times_onsets

    def _labeller(self, lead: AnnotatedLead) -> Labeller:
        return Labeller(self._networks, self._classes, lead.rate, in_millivolts=True)

    def _label_whole_lead(self, lead: AnnotatedLead) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Label a whole lead, and return the true and predicted labels of its beats and of its seconds."""
        labeller = self._labeller(lead)
        rows = labeller.push(lead.signal, last=True)
        times = np.array([row.start for row in rows if row.label != UNREADABLE])
        predicted = np.array([row.label for row in rows if row.label != UNREADABLE], "U4")
        true_beats = lead.beats or (times, np.full(len(times), lead.usual_class, "U4"))
        beats = pair_beats((times, predicted), true_beats, lead.rhythms)
        middles = np.arange(int(lead.seconds)) + 0.5
        labels = lead.rhythm_at(middles).astype(object)
        for start, end, rhythm in true_episodes(true_beats[0], lead.rhythms, lead.seconds) if lead.beats else ():
            if rhythm == episodes.PAUSE:
                labels[(middles >= start) & (middles < end)] = rhythm
        predicted_rhythms = np.full(len(middles), NO_EPISODE, object)
        for start, end, rhythm in episodes.finalise_episodes(labeller.take()[1], times, predicted):
            predicted_rhythms[(middles >= start) & (middles < end)] = rhythm
        seconds = pd.DataFrame({"offset_s": middles - 0.5, "label": labels, "predicted": predicted_rhythms})
        unreadable_starts = [row.start for row in rows if row.label == UNREADABLE]
        return beats, seconds.assign(unreadable=seconds["offset_s"].isin(unreadable_starts))

    def _onset_delays(self, lead: AnnotatedLead) -> Iterator[dict[str, Any]]:
        """Yield a row for each sustained episode, whose `delay` is the time from the annotated onset to the alarm.

        The signal is fed half a second at a time, as in `ecgrepro monitor`.
        """
        starts, alarms = lead.rhythms[0], np.array([ALARM_FOR.get(name, "") for name in lead.rhythms[1]])
        begins = np.append(True, alarms[1:] != alarms[:-1])
        starts, alarms = starts[begins], alarms[begins]
        for start, end, alarm in zip(starts, np.append(starts[1:], lead.seconds), alarms, strict=True):
            if alarm and end - start >= SUSTAINED and lead.seconds > STRIP_SECONDS:
                first, labeller, delay = max(0, start - SECONDS_BEFORE_ONSET), self._labeller(lead), np.inf
                signal, step = excerpt(lead, first, start - first + LONGEST_WAIT).signal, round(lead.rate / 2)
                for at in range(0, len(signal), step):
                    was_on, now = alarm in labeller.under_way, first + (at + step) / lead.rate
                    labeller.push(signal[at : at + step])
                    if now > start and alarm in labeller.under_way:
                        delay = ALREADY_ON if was_on else now - start
                        break
                predicted = alarm if delay < np.inf else NO_EPISODE
                yield {"offset_s": start, "label": alarm, "predicted": predicted, "delay": delay}

    def _ventricular_strips(self, lead: AnnotatedLead) -> Iterator[dict[str, Any]]:
        """Yield a row for each strip that holds only a ventricular rhythm, saying whether the rhythm was detected."""
        for start in range(0, int(lead.seconds) - STRIP_SECONDS, STRIP_SECONDS):
            if set(lead.rhythm_at(start + np.arange(STRIP_SECONDS + 1))) <= {
                reference.TACHYCARDIA,
                reference.FIBRILLATION,
            }:
                labeller = self._labeller(lead)
                labeller.push(excerpt(lead, start, STRIP_SECONDS).signal, last=True)
                is_detected = any(episode.rhythm == episodes.VENTRICULAR for episode in labeller.take()[1])
                yield {
                    "offset_s": start,
                    "label": episodes.VENTRICULAR,
                    "predicted": episodes.VENTRICULAR if is_detected else NO_EPISODE,
                }

    def __call__(self, lead: AnnotatedLead) -> pd.DataFrame:
        """Return the rows of every case that applies to this lead."""
        beats, seconds = self._label_whole_lead(lead)
        frames = [
            seconds.assign(case=SECOND),
            pd.DataFrame(self._ventricular_strips(lead)).assign(case=VENTRICULAR_STRIP),
        ]
        if self._times_onsets:
            frames.append(pd.DataFrame(self._onset_delays(lead)).assign(case=ONSET))
        if lead.beats is not None or lead.label in ("normal", "noisy"):
            frames.append(beats.assign(case=BEAT))
        for start in range(0, int(lead.seconds) - STRIP_SECONDS, STRIP_EVERY) if lead.beats is not None else ():
            strip = self._label_whole_lead(excerpt(lead, start, STRIP_SECONDS))[0]
            frames.append(strip.assign(case=STRIP_BEAT, offset_s=strip["offset_s"] + start))
        identity = {"database": lead.database, "subject": lead.subject, "record": lead.record, "lead": lead.name}
        return pd.concat(frame for frame in frames if len(frame)).assign(**identity, group=lead.label or "")


def run(audit: Audit, fits: Sequence[Fit], inputs: Mapping[str, Any], output: PathLike, code: str) -> dict[str, str]:
    """Write the predictions on each test recording, and return the cause for each record that was skipped."""
    dataset = Dataset.open(inputs["dataset"])
    external_databases = dataset.meta["without"]  # the databases that were left out of these networks' training

    def is_tested(database: str, fold: int) -> bool:
        return (
            database in external_databases and fold not in dataset.meta["left_out"]
            if external_databases
            else fold == fits[0].split.index
        )

    trial = EndToEndTest(
        Networks(*map(LiteModel.load, inputs["networks"])), dataset.classes, times_onsets=not external_databases
    )
    sources, _ = read_annotated(inputs["manifest"], is_tested)

    def evaluate_record(leads: list[AnnotatedLead]) -> list[pd.DataFrame]:
        return [trial(lead) for lead in leads if lead.is_standard]

    frames = [
        frame for source in sources for record_frames in source.process(evaluate_record) for frame in record_frames
    ]
    defaults = {"delay": 0.0, "unreadable": False, "rhythm": ""}
    table = pd.concat(frames, ignore_index=True)
    write_predictions(
        output, table.assign(**{name: table.get(name, default) for name, default in defaults.items()}).fillna(defaults)
    )
    return merge_causes(source.skipped.causes for source in sources)
