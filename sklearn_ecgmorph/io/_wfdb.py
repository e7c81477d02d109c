"""WFDB records. wfdb decodes each segment; joining them here lets any layout have gaps."""

from pathlib import Path

import numpy as np

from .._execution.warn import warn
from ._annotations import BEAT_SYMBOLS, read_labels
from ._channels import Channel, Leads, millivolts_per, select_leads, shared_rate
from ._source import Beats, Source, is_mostly_gap
from ._wfdb_header import NULL, Segment, as_wfdb_needs, check_stored, read_header, read_layout


def _read_segment(
    segment: Segment, positions: list[int], start: int, stop: int, is_published: bool
) -> list[np.ndarray]:
    import wfdb

    path, header, unique = segment.header.path, segment.header.record, sorted(set(positions))
    # wfdb reads parts neither of differences, nor of records whose length the header leaves out.
    first = start if header.sig_len and "8" not in header.fmt else 0
    last = stop if header.sig_len else None
    files = (header.file_name[index] for index in (0, *unique) if header.fmt[index] != NULL)
    with as_wfdb_needs(path, segment.header.lines, files) as name:
        record = wfdb.rdrecord(name, first, last, unique, False, smooth_frames=False)
    for place in np.flatnonzero(np.array(segment.header.big_endian)[unique]):
        record.e_d_signal[place] = (
            record.e_d_signal[place].astype(np.int16).byteswap().astype(np.int64)
        )
    if stop - first == segment.n_frames and not any(header.skew):
        for index, found in zip(unique, record.calc_checksum(expanded=True), strict=True):
            # Many writers leave the checksum at 0.
            if header.checksum[index] and (header.checksum[index] - found) % 2**16:
                name = segment.channels[index].name
                message = f"{name} in {path} does not match its checksum."
                if is_published:
                    raise ValueError(message)
                warn(message)
    record.dac(expanded=True, inplace=True)
    signals = []
    for position in positions:
        per_frame, x = header.samps_per_frame[position], record.e_p_signal[unique.index(position)]
        x = x[(start - first) * per_frame : (stop - first) * per_frame]
        if not (segment.has_gain[position] or is_published):
            x = np.round(x * header.adc_gain[position] + header.baseline[position])
        signals.append(x)
    return signals


def _conversion(stored: Channel, wanted: Channel) -> float:
    sizes = millivolts_per(stored.unit), millivolts_per(wanted.unit)
    if sizes[0] and sizes[1]:
        return sizes[0] / sizes[1]
    if stored.unit != wanted.unit:
        raise ValueError(
            f"{wanted.name} is in {stored.unit} in one segment and in {wanted.unit} in another. "
            "Read the segments one by one."
        )
    return 1.0


def _beats(path: Path, annotator: str | None, frame_rate: float) -> Beats | None:
    if annotator is None or (annotator == "auto" and not Path(f"{path}.atr").is_file()):
        return None
    try:
        samples, symbols, rate = read_labels(path, "atr" if annotator == "auto" else annotator)
    except OSError as error:
        raise ValueError(f"{error} Pass another annotator, or annotator=None.") from error
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    return Beats(samples[is_beat] / (rate or frame_rate), symbols[is_beat].astype("U1"))


def open_published(path: Path) -> Source:
    """Open every channel of a database's record, which can be trusted to follow the standard.

    So a wrong checksum is an error, and a missing gain is WFDB's 200 counts per mV.
    """
    return open_wfdb(path, None, None, None, is_published=True)


def open_wfdb(
    path: Path,
    leads: Leads,
    annotator: str | None,
    given_fs: float | None,
    is_published: bool = False,
) -> Source:
    """Open the record whose header is ``path`` plus ".hea"."""
    header = read_header(path)
    listing, channels, segments, n_frames = read_layout(header)
    frame_rate = header.record.fs
    if len(header.lines[0]) < 3:
        if given_fs is None:
            raise ValueError(f"{path}.hea gives no rate. Pass fs= in Hz; WFDB's default is 250.")
        frame_rate = given_fs
    if leads is None and (is_published or header.is_all_ecg):
        leads = range(len(channels))
    chosen = select_leads(channels, leads, range(len(channels)), is_ecg_format=True)
    selected = [channels[index] for index in chosen]
    fs = shared_rate(selected, [frame_rate * listing.samps_per_frame[index] for index in chosen])
    per_frame, n_stored = listing.samps_per_frame[chosen[0]], sum(s.n_frames for s in segments)
    # For each segment, where it keeps each row of the result.
    places = [dict(enumerate(chosen))] * len(segments)
    for index, segment in enumerate(segments):
        if getattr(header.record, "layout", "") == "variable":
            names = [channel.name for channel in segment.channels]
            places[index] = {
                row: names.index(c.name) for row, c in enumerate(selected) if c.name in names
            }
        places[index] = {
            row: at for row, at in places[index].items() if segment.header.record.fmt[at] != NULL
        }
        check_stored(segment, list(places[index].values()))

    def read(start: int, stop: int) -> np.ndarray:
        if is_mostly_gap(stop - start, n_stored * per_frame, len(chosen)):
            raise ValueError(
                f"{path}.hea claims {n_frames} samples, nearly all in gaps. Pass start= and stop=."
            )
        first, last = start // per_frame, -(-stop // per_frame)
        out = np.full((len(chosen), (last - first) * per_frame), np.nan)
        for segment, found in zip(segments, places, strict=True):
            begin, end = max(first, segment.first), min(last, segment.first + segment.n_frames)
            if begin < end and found:
                span = begin - segment.first, end - segment.first
                signals = _read_segment(segment, list(found.values()), *span, is_published)
                for (row, position), x in zip(found.items(), signals, strict=True):
                    target = out[row, (begin - first) * per_frame : (end - first) * per_frame]
                    np.multiply(x, _conversion(segment.channels[position], selected[row]), target)
        return out[:, start - first * per_frame : stop - first * per_frame]

    return Source(selected, fs, n_frames * per_frame, read, _beats(path, annotator, frame_rate))
