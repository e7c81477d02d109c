"""HL7 aECG, Philips XML, SCP-ECG and ISHNE, through ecgdatakit.

It decodes the samples. Added here is what it leaves to its caller: the exact rate, each lead's
start, the marks of missing samples, and Philips' calibration pulse.
"""

import importlib
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._execution.warn import warn
from ._channels import COUNTS, Channel, Leads
from ._formats import optional_library
from ._source import Source, Trace, open_traces


class Parser(NamedTuple):
    """A format's name, and where ecgdatakit keeps its parser."""

    title: str
    module: str
    name: str


PARSERS = {
    "aecg": Parser("an HL7 aECG file", "hl7_aecg", "HL7aECGParser"),
    "philips": Parser("a Philips XML file", "sierra_xml", "SierraXMLParser"),
    "scp": Parser("an SCP-ECG file", "scp_ecg", "SCPECGParser"),
    "ishne": Parser("an ISHNE file", "ishne_holter", "ISHNEHolterParser"),
}
_ISHNE_LEAD_FAULT = -32768
# A Philips strip of so many seconds may end in a second of square pulse, which is mostly level.
_PHILIPS_SECONDS, _LEVEL_SHARE = 11, 0.9


def _rate(record: Any) -> float:
    """Return the rate, which ecgdatakit's leads hold rounded to whole Hz."""
    stated = record.raw_metadata
    if microseconds := stated.get("rhythm_sample_interval_us"):
        return 1e6 / microseconds
    exact = stated.get("rhythm_time", {}).get("sampling_rate_exact", record.leads[0].sampling_rate)
    return round(exact, 6)


def _trace(lead: Any, fs: float, kind: str) -> Trace:
    x = lead.samples
    if kind == "ishne":
        x[x == _ISHNE_LEAD_FAULT] = np.nan
    is_scaled = lead.resolution_unit and lead.resolution and lead.adc_resolution
    if is_scaled:
        x *= lead.resolution
        x += lead.offset
    channel = Channel(lead.label, lead.resolution_unit if is_scaled else COUNTS, "ecg")
    return Trace(channel, fs, x, (int(lead.annotations.get("start_sample", 1)) - 1) / fs)


def _without_calibration(traces: list[Trace]) -> list[Trace]:
    second = round(traces[0].fs)
    if all(
        len(trace.samples) == _PHILIPS_SECONDS * second
        and np.mean(np.diff(trace.samples[-second:]) == 0) > _LEVEL_SHARE
        for trace in traces
    ):
        return [trace._replace(samples=trace.samples[:-second]) for trace in traces]
    return traces


def open_with_ecgdatakit(path: Path, kind: str, leads: Leads) -> Source:
    """Read the rhythm leads of a file whose ``kind`` is a key of ``PARSERS``."""
    parser = PARSERS[kind]
    optional_library("ecgdatakit", path, parser.title)
    module = importlib.import_module(f"ecgdatakit.parsing.parsers.{parser.module}")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(rounded to|representative beat|median beat)")
            record = getattr(module, parser.name)().parse(path)
        traces = [_trace(lead, _rate(record), kind) for lead in record.leads]
    # Its parsers fail on damaged files in every way, and with classes of their own.
    except Exception as error:
        raise ValueError(
            f"{path} is {parser.title} that ecgdatakit cannot read: {str(error)[:200]}. Export it "
            "anew, or convert it to EDF with BioSig."
        ) from error
    if "reference beat" in record.recording.acquisition.signal.compression:
        raise ValueError(
            f"{path} is {parser.title} with its reference beats subtracted, whose decoding has not "
            "been checked against a second reader. Try ecgdatakit.FileParser.parse."
        )
    n_times, claimed = len(traces[0].samples), record.raw_metadata.get("ecg_size", 0)
    # ISHNE's writers count the samples of one lead, or those of all.
    if claimed > n_times and claimed != n_times * len(traces):
        message = (
            f"{path} holds {n_times} samples of the {claimed} that it claims. Is it cut short?"
        )
        warn(message)
    return open_traces(_without_calibration(traces) if kind == "philips" else traces, leads)
