import multiprocessing
import pickle
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

import perron


def large_graph():
    return perron.gallery.rmat(16, rng=0)  # large enough for threads to share its sweeps


def fingerprint(graph):
    return zlib.crc32(perron.pagerank(graph, threads=2).scores.tobytes())


@pytest.fixture(scope="module")
def expected():
    return fingerprint(large_graph())


def test_concurrent_callers_get_the_same_bits(expected):
    graph = large_graph()  # fresh, so that they also race to prepare it
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(fingerprint, [graph] * 24)) == {expected}


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_use_after_a_fork(expected):
    graph, context = large_graph(), multiprocessing.get_context("fork")
    fingerprint(graph)
    results = context.Queue()
    child = context.Process(target=lambda: results.put(fingerprint(graph)), daemon=True)
    child.start()
    assert results.get(timeout=120) == expected
    child.join()


def test_another_process_gets_the_same_bits_from_a_pickle(expected):
    program = (
        "import pickle, sys, zlib, perron; graph = pickle.load(sys.stdin.buffer); "
        "print(zlib.crc32(perron.pagerank(graph, threads=2).scores.tobytes()))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(large_graph())
    )
    assert int(printed) == expected
