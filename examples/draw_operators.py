"""Draw what each morphological operator does to two heartbeats."""

import argparse
from pathlib import Path

from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.morphology import closing, dilation, element_length, erosion, opening
from sklearn_ecgmorph.plotting import SignalDisplay

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--figures", type=Path, default=Path("figures"), help="output folder")
folder = parser.parse_args().figures
folder.mkdir(parents=True, exist_ok=True)

x, length = make_ecg(fs=360, random_state=0).data[0, :612], element_length(0.09, 360)
results = {
    "Erosion: the running minimum": erosion(x, length),
    "Dilation: the running maximum": dilation(x, length),
    "Opening: narrow peaks are cut off": opening(x, length),
    "Closing: narrow pits are filled": closing(x, length),
}
SignalDisplay(results, fs=360, reference=x).plot().figure_.savefig(folder / "operators.png")
