"""Resting ECGs that GE's MUSE system exports as XML."""

import base64
from pathlib import Path
from typing import Any

import numpy as np

from .._execution.warn import warn
from ._channels import Channel, Leads, listing, millivolts_per
from ._formats import parse_xml
from ._source import Source, Trace, open_traces

# MUSE stores I and II of the limb leads. These are their weights in the others.
_DERIVED = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
_SPELLING = {name.upper(): name for name in _DERIVED}
_LARGEST_EXPONENT = 6


def _number(element: Any, tag: str, default: str = "") -> float:
    if not (text := element.findtext(tag, "").strip() or default):
        raise ValueError(f"{tag} is missing")
    if not np.isfinite(number := float(text.replace(",", "."))):
        raise ValueError(f"{tag} is {number}")
    return number


def _rate(strip: Any) -> float:
    if abs(exponent := _number(strip, "SampleExponent", "0")) > _LARGEST_EXPONENT:
        raise ValueError(f"SampleExponent is {exponent:g}")
    return _number(strip, "SampleBase") * 10**exponent


def _is_off(lead: Any) -> bool:
    return lead.findtext("LeadOff", "").strip().upper() in ("TRUE", "1")


def _samples(lead: Any) -> np.ndarray:
    """Return a lead in mV, or NaN if it was off."""
    text = "".join(lead.findtext("WaveFormData", "").split())
    counts = np.frombuffer(base64.b64decode(text, validate=True), "<i2")
    is_whole = len(counts) == _number(lead, "LeadSampleCountTotal", str(len(counts)))
    if not (len(counts) and is_whole and _number(lead, "LeadSampleSize", "2") == 2):
        raise ValueError("a lead does not hold its stated number of 16-bit samples")
    if not (size := millivolts_per(lead.findtext("LeadAmplitudeUnits", "uV").strip())):
        raise ValueError("a lead's unit is no voltage")
    if _is_off(lead):
        return np.full(len(counts), np.nan)
    return counts * (size * _number(lead, "LeadAmplitudeUnitsPerBit"))


def _stored_leads(strip: Any) -> dict[str, Any]:
    """Return the element of each lead, by its usual name."""
    elements = list(strip.iter("LeadData"))
    names = [lead.findtext("LeadID", "").strip() for lead in elements]
    if len(set(names)) < len(names):
        raise ValueError("a lead is stored twice")
    return {_SPELLING.get(n.upper(), n): lead for n, lead in zip(names, elements, strict=True)}


def _with_derived(rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    if not {"I", "II"} <= rows.keys():
        return rows
    derived = {name: a * rows["I"] + b * rows["II"] for name, (a, b) in _DERIVED.items()}
    return {"I": rows["I"], "II": rows["II"]} | derived | rows


def _check_fields(path: Path, used: dict[str, Any]) -> None:
    """Name the fields which say that these leads' samples are not simply the signal."""
    # Readers of this format disagree on what the offsets count, and on whether they are stored.
    for tag in ("LeadOffsetFirstSample", "LeadTimeOffset"):
        if late := [name for name, lead in used.items() if _number(lead, tag, "0")]:
            raise ValueError(
                f"{path} gives a {tag} for {listing(late)}, so the time of those samples is "
                "unclear. Pass leads= without them, or read the samples as stored with ecgdatakit."
            )
    if shifted := [n for n, lead in used.items() if _number(lead, "FirstSampleBaseline", "0")]:
        message = f"The FirstSampleBaseline of {listing(shifted)} is not applied to their level."
        warn(message)
    if off := [name for name, lead in used.items() if _is_off(lead)]:
        message = (
            f"{path} marks {listing(off)} as off. They are NaN, as are leads derived from them."
        )
        warn(message)


def open_muse(path: Path, leads: Leads) -> Source:
    """Read the rhythm strip, and derive the limb leads that are not stored."""
    waveforms = parse_xml(path).findall("Waveform")
    strips = [w for w in waveforms if w.findtext("WaveformType", "Rhythm").strip() == "Rhythm"]
    if len(strips) != 1:
        raise ValueError(f"{path} holds {len(strips)} rhythm strips. Export it with exactly one.")
    try:
        fs, stored = _rate(strips[0]), _stored_leads(strips[0])
        rows = {name: _samples(lead) for name, lead in stored.items()}
        if len({len(x) for x in rows.values()}) != 1:
            raise ValueError("its leads are missing or differ in length")
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}. Export it anew.") from error
    traces = [Trace(Channel(name, "mV", "ecg"), fs, x) for name, x in _with_derived(rows).items()]
    source = open_traces(traces, leads)
    names = {channel.name for channel in source.channels}
    if names - stored.keys():
        names |= {"I", "II"}
    _check_fields(path, {name: lead for name, lead in stored.items() if name in names})
    return source
