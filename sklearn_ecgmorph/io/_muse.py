"""Resting ECGs that GE's MUSE system exports as XML."""

import base64
from pathlib import Path
from typing import Any

import numpy as np

from ._channels import Channel, Leads, millivolts_per, select_leads, shared_rate
from ._source import Source, in_memory

# MUSE stores I and II of the limb leads. These are their weights in the others.
_DERIVED = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
_ORDER = ["I", "II", *_DERIVED]


def _parse(path: Path) -> Any:
    # A declared entity could expand without bound, or name a file. defusedxml refuses them all.
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.parse(path).getroot()
    except DefusedXmlException:
        raise ValueError(
            f"{path} declares XML entities, which are unsafe. Export it anew."
        ) from None
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"{path} is damaged XML ({error}). Export it anew.") from error
    if root.tag != "RestingECG":
        raise ValueError(
            f"{path} is XML, but not from GE MUSE. Read Philips' with sierraecg, and HL7 aECG or "
            "any other with xml.etree.ElementTree."
        )
    return root


def _number(element: Any, tag: str, default: str = "") -> float:
    if not (text := element.findtext(tag, default).strip()):
        raise ValueError(f"{tag} is missing")
    return float(text.replace(",", "."))


def _samples(lead: Any) -> np.ndarray:
    """Return a lead in mV."""
    text = "".join(lead.findtext("WaveFormData", "").split())
    counts = np.frombuffer(base64.b64decode(text, validate=True), "<i2")
    if not len(counts) or len(counts) != _number(lead, "LeadSampleCountTotal", str(len(counts))):
        raise ValueError("a lead does not hold its stated number of 16-bit samples")
    if not (size := millivolts_per(lead.findtext("LeadAmplitudeUnits", "uV").strip())):
        raise ValueError("a lead's unit is no voltage")
    return counts * (size * _number(lead, "LeadAmplitudeUnitsPerBit"))


def open_muse(path: Path, leads: Leads) -> Source:
    """Read the rhythm strip, and derive the limb leads that are not stored."""
    waveforms = _parse(path).findall("Waveform")
    strips = [w for w in waveforms if w.findtext("WaveformType", "Rhythm").strip() == "Rhythm"]
    if len(strips) != 1:
        raise ValueError(f"{path} holds {len(strips)} rhythm strips. Export it with exactly one.")
    (strip,) = strips
    try:
        fs = _number(strip, "SampleBase") * 10 ** _number(strip, "SampleExponent", "0")
        stored = {
            lead.findtext("LeadID", "").strip(): _samples(lead) for lead in strip.iter("LeadData")
        }
        if len({len(x) for x in stored.values()}) != 1:
            raise ValueError("its leads are missing or differ in length")
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}. Export it anew.") from error
    spelling = {name.upper(): name for name in _ORDER}
    rows = {spelling.get(name.upper(), name): x for name, x in stored.items()}
    if {"I", "II"} <= rows.keys():
        derived = {name: a * rows["I"] + b * rows["II"] for name, (a, b) in _DERIVED.items()}
        rows = {"I": rows["I"], "II": rows["II"]} | derived | rows
    channels, data = [Channel(name, "mV", "ecg") for name in rows], np.array(list(rows.values()))
    chosen = select_leads(channels, leads, range(len(channels)))
    return in_memory(
        [channels[index] for index in chosen], shared_rate(channels[:1], [fs]), data[chosen]
    )
