"""`pytest -m slow --sample-slow` runs one case of each test that `make test` leaves out."""

import pytest


def pytest_addoption(parser):
    parser.addoption("--sample-slow", action="store_true", help="keep only the first selected case of each test's name")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("--sample-slow"):
        first = {}
        for item in items:
            first.setdefault(item.function.__qualname__, item)
        config.hook.pytest_deselected(items=[item for item in items if item not in first.values()])
        items[:] = first.values()
