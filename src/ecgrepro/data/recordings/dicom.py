"""The reader for DICOM waveforms, as resting and ambulatory ECG machines write them."""

import warnings
from pathlib import Path

import numpy as np
import pydicom
from pydicom.waveforms import multiplex_array

from ecgrepro.core.errors import UserError
from ecgrepro.data.recordings.base import MOST_VALUES, UNITS, Hints, Recording
from ecgrepro.data.recordings.leads import choose_lead


def _read(path: Path, hints: Hints) -> Recording:
    """Choose a lead among the file's waveforms, and scale its samples by the channel's sensitivity."""
    syntax = pydicom.filereader.read_file_meta_info(path).get("TransferSyntaxUID")
    if syntax == pydicom.uid.DeflatedExplicitVRLittleEndian or path.stat().st_size > MOST_VALUES:
        raise UserError(f"{path} is a deflated DICOM file, or over {MOST_VALUES / 1e6:g} MB. Export it as EDF.")
    dataset = pydicom.dcmread(path)
    if not (groups := dataset.get("WaveformSequence")):
        raise UserError(f"{path} is a DICOM file with no waveform, such as an image or a PDF. Export the waveform.")
    # A file often holds a median beat beside the rhythm strip, so only the longest waveforms count.
    seconds = [group.NumberOfWaveformSamples / float(group.SamplingFrequency) for group in groups]
    leads = [
        (number, index, channel)
        for number, group in enumerate(groups)
        for index, channel in enumerate(group.ChannelDefinitionSequence)
        if seconds[number] == max(seconds)
    ]
    names = [
        str(
            source[0].get("CodeMeaning", "")
            if (source := channel.get("ChannelSourceSequence"))
            else channel.get("ChannelLabel", "")
        )
        for *_, channel in leads
    ]
    channels, notes = choose_lead(path, names, hints.lead)
    chosen = channels.chosen
    (number, index, channel), group = leads[chosen], groups[leads[chosen][0]]
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise UserError(f"{path} holds companded samples, as DICOM audio does. Export the ECG as EDF.")
    raw = multiplex_array(dataset, number, as_raw=True)[:, index]
    if syntax == pydicom.uid.ExplicitVRBigEndian:
        raw = raw.byteswap()
    samples = (
        raw
        * float(channel.get("ChannelSensitivity") or 1)
        * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    )
    if padding := group.get("WaveformPaddingValue"):
        samples[raw == np.frombuffer(padding, raw.dtype, 1)[0]] = np.nan
    units = channel.get("ChannelSensitivityUnitsSequence") if channel.get("ChannelSensitivity") else None
    millivolts = UNITS.get(str(units[0].get("CodeValue", "")).lower()) if units else None
    return Recording(
        float(group.SamplingFrequency), len(samples), millivolts, lambda start, end: samples[start:end], notes, channels
    )


def read(path: Path, hints: Hints) -> Recording:
    """Open one lead of a DICOM waveform file."""
    try:
        with warnings.catch_warnings():
            # The warnings of pydicom can quote the patient's details.
            warnings.simplefilter("ignore")
            return _read(path, hints)
    except (UserError, PermissionError):
        raise
    except Exception as error:
        # A truncated file makes pydicom raise many kinds of error.
        raise UserError(f"{path} is not a whole DICOM waveform. Export it again.") from error
