"""All caches share one bound."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import loopcore
from loopcore import caches


@pytest.fixture
def bound(monkeypatch):
    caches.clear()
    return lambda size: monkeypatch.setattr(caches, "MOST_BYTES", size)


def counted(entries, made):
    return caches.cached(entries, len)(lambda length: made.append(length) or "x" * length)


def test_the_fullest_cache_makes_room_for_another(bound):
    bound(100_000)
    made = []
    first, second, small = (counted(10, made) for _ in range(3))
    for cache, length in [(small, 1), (first, 40_000), (first, 30_000), (first, 40_000), (second, 35_000), (small, 1)]:
        assert len(cache(length)) == length
    assert made == [1, 40_000, 30_000, 35_000]
    assert [cache.cache_info().currsize for cache in (first, second, small)] == [0, 1, 1]


def test_a_value_beyond_the_bound_outlasts_small_ones(bound):
    bound(100_000)
    made = []
    huge, small = counted(10, made), counted(10, made)
    for cache, length in [(huge, 500_000), (small, 1), (huge, 500_000)]:
        cache(length)
    assert made == [500_000, 1]


def test_values_that_have_left_do_not_count(bound):
    cache = counted(4, [])
    for length in range(10_000, 10_100):
        cache(length)
    assert 40_000 < caches.held_bytes() < 50_000


def test_values_are_the_same_under_a_tight_bound(bound):
    texts = ["U(1,2,0,2')", "I4(1,1,2,3)", "Loop({k,1},{q,2},{k+q-p,3},{k-p,1},k.q)", "Loop({k,1},{k,2},{k-p,0},k.p)"]
    expected = [loopcore.laurent(text, s=7, digits=8)[0].value for text in texts]
    assert caches.held_bytes() > 1_000_000
    caches.clear()
    bound(200_000)
    for text, value in zip(texts, expected, strict=True):
        assert loopcore.laurent(text, s=7, digits=8)[0].value == value
        assert 0 < caches.held_bytes() <= 200_000


NUMBERS_OF_MANY_SIZES = """
from loopcore.solve.by_parts._kernel import Number
for width in (7, 15, 31, 63):  # each fills one size of the kernel's blocks, with 100 MB
    numbers = [Number(width, 0, [[1] * 8] * width) for _ in range(100_000_000 // (64 * (width + 1)))]
    del numbers
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_the_kernel_does_not_keep_all_that_it_ever_took():
    kilobytes = int(subprocess.check_output([sys.executable, "-c", NUMBERS_OF_MANY_SIZES]))
    assert 100_000 < kilobytes < 370_000


def test_no_module_keeps_a_cache_of_its_own():
    """That of a function with no arguments holds one value."""
    own = re.compile(r"^@(?:functools\.)?(?:lru_)?cache\b.*\ndef (\w+)\((?!\))", re.MULTILINE)
    files = Path(loopcore.__file__).parent.rglob("*.py")
    assert [name for file in files for name in own.findall(file.read_text(encoding="utf-8"))] == []
