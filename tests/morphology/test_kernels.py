import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from sklearn_ecgmorph.morphology import closing, erosion
from sklearn_ecgmorph.morphology._formula import Formula, dilate, erode


def test_random_chains_equal_scipy_step_by_step():
    rng = np.random.default_rng(0)
    for _ in range(150):
        rows = rng.normal(size=(3, rng.integers(1, 4000)))
        chain, expected = [], rows
        for length in rng.choice([1, 2, 5, 7, 8, 16, 17, 24, 25, 90], rng.integers(1, 5)):
            heights = rng.normal(size=length) * rng.integers(2)
            step, reference = [(erode, ndimage.grey_erosion), (dilate, ndimage.grey_dilation)][
                rng.integers(2)
            ]
            chain += step(heights)
            expected = reference(expected, structure=heights[None], mode="nearest")
        out = np.empty_like(rows)
        assert Formula((0.5, chain), input_weight=1)(rows, out)
        assert_array_equal(out, rows + 0.5 * expected)


@pytest.mark.parametrize("element", [5, 73, [0, 1, 0]])
@pytest.mark.parametrize("sample", [0, 7, 1279, 1280, 2999])
def test_infinity_is_found_wherever_it_lies(element, sample):
    x = np.zeros(3000)
    x[sample] = np.inf
    with pytest.raises(ValueError, match=f"at sample {sample}\\."):
        erosion(x, element)


def test_extra_memory_is_a_few_blocks():
    x = np.random.default_rng(0).normal(size=2_000_000)
    closing(x[:100], 109)
    tracemalloc.start()
    closing(x, 109)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - x.nbytes < 100_000


def test_kernels_work_without_wide_vector_registers(tmp_path):
    script = (
        "import numpy as np; from scipy import ndimage as nd\n"
        "from sklearn_ecgmorph.morphology import opening\n"
        "x = np.random.default_rng(0).normal(size=5000)\n"
        "for e in (np.zeros(5), np.zeros(73), x[:5], x[:12]):\n"
        "    assert (opening(x, e) == nd.grey_opening(x, structure=e, mode='nearest')).all()"
    )
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=os.environ | generic, check=True)
