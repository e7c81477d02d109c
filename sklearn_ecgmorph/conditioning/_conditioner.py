"""The conditioner's public face."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._execution.blocks import Blockwise, filter_signals
from .._input.checks import check_count, check_flag, check_number, human_rate
from .._input.samples import as_signal
from .._input.signals import Signals
from ..filters._base import Filter
from ._baseline import slow_part
from ._recipe import Recipe

# A block holds about this many samples, but lasts between these two durations.
_BLOCK_SAMPLES, _BLOCK_DURATIONS = 400_000, (120.0, 1800.0)
_MARGIN_DURATION, _FADE_DURATION = 15.0, 4.0


class ECGConditioner(Filter):
    """Remove drift, mains hum, impulses, and muscle and motion noise, as far as they are there.

    Each kind of noise is measured locally, so a clean signal passes almost untouched. Hum is fitted
    and impulses are replaced first. Each beat is then predicted from similar beats around it. What
    the prediction leaves is split into 16 bands, whose steady level is removed as noise, while what
    stands out from that level is kept. Where there are no similar beats, as in a lone ectopic beat,
    a pause or flutter, only plain filtering applies. Nothing is learnt in ``fit``, and the unit of
    the input does not matter.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz; at least 50 for humans.
    strength : float, default=1.0
        Factor on the measured power of muscle and motion noise. Lower keeps more of the differences
        between beats, and more noise; 0 leaves everything above 1 Hz but hum and impulses.
    drift_tolerance : float, default=0.1
        Drift much smaller than this share of the ECG's RMS is left in place, along with the slow
        variation of the ECG itself. 0 gives the flattest baseline.
    n_neighbors : int, default=32
        Beats on either side that may predict a beat. 0 is plain filtering throughout.
    mains_frequency : float or sequence of float or None, default=(50, 60)
        Where to look for hum, in Hz. Harmonics are included. None leaves hum to the bands.
    remove_impulses : bool, default=True
        Pacemaker spikes are kept if they recur before the beats and stand out of other impulses.
        Pass False to keep the others too, such as those that fail to capture.
    qrs_duration : float, default=0.1
        Typical duration of the species' QRS complex, in seconds. Every time constant scales with
        it. Keep the default for all humans, wide complexes included; use 0.0125 for a mouse.
    n_jobs : int, default=None
        Threads that share the work. None is 1 and -1 is all cores.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal seen in ``fit``, unless ragged. Other lengths are accepted.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Column names seen in ``fit``, if they are strings.

    See Also
    --------
    condition : The same for one signal.

    Notes
    -----
    A feature that differs from beat to beat and is no larger than the noise in its bands cannot be
    told from that noise, and is attenuated with it. ``decompose`` reports what was removed below
    about 0.7 Hz as baseline, and the rest as noise.

    Examples
    --------
    >>> from sklearn_ecgmorph.datasets import corrupt, make_ecg
    >>> ecg = make_ecg(duration=30, random_state=0)
    >>> X, _ = corrupt(ecg.data, fs=360, mains_amplitude=0.2, random_state=0)
    >>> error = ECGConditioner(fs=360).fit_transform(X) - ecg.data
    >>> bool(error.std() < 0.1 * (X - ecg.data).std())
    True
    """

    def __init__(
        self,
        fs: float,
        *,
        strength: float = 1.0,
        drift_tolerance: float = 0.1,
        n_neighbors: int = 32,
        mains_frequency: float | Sequence[float] | None = (50, 60),
        remove_impulses: bool = True,
        qrs_duration: float = 0.1,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.strength = strength
        self.drift_tolerance = drift_tolerance
        self.n_neighbors = n_neighbors
        self.mains_frequency = mains_frequency
        self.remove_impulses = remove_impulses
        self.qrs_duration = qrs_duration
        self.n_jobs = n_jobs

    def _plan(self) -> Blockwise:
        rate = human_rate(self.fs, self.qrs_duration)
        mains = [] if self.mains_frequency is None else np.ravel(self.mains_frequency).tolist()
        recipe = Recipe(
            float(self.fs),
            rate,
            [check_number(hertz, "mains_frequency") for hertz in mains],
            check_flag(self.remove_impulses, "remove_impulses"),
            check_count(self.n_neighbors, "n_neighbors", least=0),
            check_number(self.strength, "strength", allow_zero=True),
            check_number(self.drift_tolerance, "drift_tolerance", allow_zero=True),
        )
        core = int(rate * np.clip(_BLOCK_SAMPLES / rate, *_BLOCK_DURATIONS))
        return Blockwise(recipe, core, int(_MARGIN_DURATION * rate), int(_FADE_DURATION * rate))

    def _baseline(self, signals: Signals, removed: list[np.ndarray]) -> list[np.ndarray]:
        rate = human_rate(self.fs, self.qrs_duration)
        return filter_signals(
            partial(slow_part, fs=rate), Signals(signals.restore(removed)), self.n_jobs
        )


def condition(x: ArrayLike, fs: float, **options: Any) -> np.ndarray:
    """Clean one signal with :class:`ECGConditioner`.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        Raw ECG, in any unit. NaN marks missing samples.
    fs : float
        Sampling rate in Hz, at least 50.
    **options
        Any other parameters of :class:`ECGConditioner`, such as ``strength=0.5``.

    Returns
    -------
    ndarray of shape (n_times,)
        In the unit of ``x``, with the baseline at zero.

    Examples
    --------
    >>> condition(np.full(1000, 512), fs=250)[:3]
    array([0., 0., 0.])
    """
    return ECGConditioner(fs, **options).predict([as_signal(x)])[0]
