"""The kernels against plain NumPy and the multinomial distribution."""

import os
import subprocess
import sys
import tracemalloc
from functools import partial

import numba
import numpy as np
import pytest
from scipy import stats

from rands_asktell import Custom, Mean, Probability, Quantile, Variance
from rands_asktell._inference.resample import resampled_means
from rands_asktell._kernels import resample as kernels

STATISTICS = [Mean(), Variance(), Quantile(0.8), Probability(above=1), Custom(np.std)]


def rng():
    return np.random.default_rng(3)


def shared_counts(n, resamples):
    """The counts behind CRN resamples, read off as the resampled means of indicators."""
    return np.rint(n * resampled_means(np.eye(n)[:, None], resamples, True, rng())[:, 0]).astype(int).T


@pytest.mark.parametrize("n", [5, 4500])
def test_shared_resamples_match_numpy_on_the_same_counts(n):
    data = np.random.default_rng(1).exponential(size=(3, n)).round(2)
    counts = shared_counts(n, 20)
    assert (counts.sum(axis=1) == n).all()
    for statistic in STATISTICS[:4]:
        expected = [[statistic(np.repeat(row, times)) - statistic(row) for times in counts] for row in data]
        assert statistic._errors(data, 20, True, rng()) == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize(("n", "position"), [(3, 2), (101, 0), (9001, 4095), (9001, 9000)])
def test_an_output_is_drawn_a_binomial_number_of_times(n, position, crn):
    data = 1.0 * (np.arange(n) == position)[None]
    for statistic in (Mean(), Custom(np.mean)):
        times = np.rint(n * statistic._errors(data, 3000, crn, rng())[0] + 1).astype(int)
        expected = np.append(stats.binom.pmf([0, 1, 2], n, 1 / n), stats.binom.sf(2, n, 1 / n))
        assert stats.chisquare(np.bincount(times.clip(max=3)), 3000 * expected).pvalue > 0.001


def test_indices_are_uniform_where_rejection_is_common():
    size = 3 * 2**30  # Without rejection, multiples of 3 would come up half of the time.
    out = np.empty(30_001, np.uint32)
    kernels._fill_indices(np.uint64(1), size, out)
    assert out.max() < size
    assert stats.chisquare(np.bincount(out % 3)).pvalue > 0.001


@pytest.mark.parametrize("statistic", STATISTICS, ids=str)
def test_independent_errors_are_distributed_as_plain_resampling_gives(statistic):
    row = np.random.default_rng(1).exponential(size=41)
    errors = statistic._errors(np.array([row, row]), 3000, False, rng())
    plain = [statistic(sample) - statistic(row) for sample in np.random.default_rng(2).choice(row, (3000, 41))]
    assert stats.ks_2samp(errors[0].round(9), np.round(plain, 9), method="asymp").pvalue > 0.001
    assert abs(np.corrcoef(errors)[0, 1]) < 4 / np.sqrt(3000)


@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize("statistic", STATISTICS[:3], ids=str)
def test_threads_change_nothing_and_memory_stays_near_the_data(statistic, crn, monkeypatch):
    data, results = rng().normal(size=(6, 20_000)), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(statistic._errors(data, 200, crn, rng()))
    assert np.array_equal(*results)
    tracemalloc.start()
    statistic._errors(data, 200, crn, rng())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * data.nbytes


SCRIPT = """
import numpy as np
from rands_asktell import Mean
def work():
    return Mean()._errors(np.random.default_rng(1).normal(size=(4, 20_000)), 200, True, np.random.default_rng(2))
"""


def test_kernels_work_with_no_cache_folder():
    no_folder = "from numba.core import caching\ncaching.CacheImpl._locator_classes = []\n"
    subprocess.run([sys.executable, "-c", no_folder + SCRIPT + "assert work().any()"], check=True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_kernels_work_in_a_forked_child():
    fork = "import os\nfirst = work()\nif os.fork(): assert os.wait()[1] == 0\nelse: assert (work() == first).all()"
    subprocess.run([sys.executable, "-c", SCRIPT + fork], check=True, timeout=120)


def test_kernels_work_with_a_spoiled_cache(tmp_path):
    code = "from rands_asktell._kernels.resample import _mix; import numpy; assert _mix(numpy.uint64(1))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = partial(subprocess.run, [sys.executable, "-c", code], check=True, env=environment)
    command()
    for pattern in ("*.nbi", "*.nbc"):  # the index, and the data
        [path] = tmp_path.rglob(pattern)
        path.write_bytes(b"")
        command()
        assert path.read_bytes()
    path.unlink()
    path.mkdir()  # A folder in its place stops even an administrator from writing it.
    command()
