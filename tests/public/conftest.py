"""Tests over the public models in ``--instances=FOLDER``; tests/README.md has its layout."""

import csv

import pytest


def pytest_generate_tests(metafunc):
    """`entry` is a row of the index; the `models` mark narrows them down."""
    folder = metafunc.config.getoption("--instances")
    if "entry" in metafunc.fixturenames:
        entries = []
        if folder:
            with (folder / "index.tsv").open() as stream:
                entries = list(csv.DictReader(stream, delimiter="\t"))
        for mark in metafunc.definition.iter_markers("models"):
            entries = list(filter(mark.kwargs["where"], entries))
        metafunc.parametrize("entry", entries, ids=[entry["name"] for entry in entries])


def pytest_collection_modifyitems(items):
    """Put the tests of one model side by side, so that it is read once."""

    def model_of(item):
        entry = item.callspec.params.get("entry") if hasattr(item, "callspec") else None
        return entry["name"] if isinstance(entry, dict) else ""

    items.sort(key=model_of)


@pytest.fixture
def folder(request):
    return request.config.getoption("--instances")


@pytest.fixture
def model_file(folder, entry):
    return folder / "models" / f"{entry['name']}.mps.gz"
