"""Tests over the public models in ``--instances=FOLDER``; docs/validation.md has its layout."""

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


@pytest.fixture
def folder(request):
    return request.config.getoption("--instances")


@pytest.fixture
def model_file(folder, entry):
    return folder / "models" / f"{entry['name']}.mps.gz"
