"""Draw what each morphological operator does to two heartbeats."""

from _report import parse_options, plot_start, save

from sklearn_ecgmorph.datasets import make_ecg
from sklearn_ecgmorph.morphology import closing, dilation, element_length, erosion, opening

options = parse_options(__doc__)
x, length = make_ecg(fs=360, random_state=0).data[0], element_length(0.09, 360)
results = {
    "Erosion: the running minimum": erosion(x, length),
    "Dilation: the running maximum": dilation(x, length),
    "Opening: narrow peaks are cut off": opening(x, length),
    "Closing: narrow pits are filled": closing(x, length),
}
save(plot_start(results, 360, 1.7, reference=x), options, "operators.png")
