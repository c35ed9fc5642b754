from loopcore.numeric.plan.cache import SizedCache


def test_the_least_recently_used_go_when_the_sizes_pass_the_limit():
    built, cache = [], SizedCache(10, len)
    for length in (4, 5, 4, 3, 4, 5, 30, 30):
        assert cache.get(lambda n: built.append(n) or "x" * n, length) == "x" * length
    assert built == [4, 5, 3, 5, 30]
    assert cache.size == 30
