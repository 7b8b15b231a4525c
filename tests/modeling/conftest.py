import importlib

import pytest


@pytest.fixture(scope="session")
def tool(missing):
    """Call it with a module's name."""

    def load(name):
        try:
            return importlib.import_module(name)
        except ImportError as error:
            missing(str(error))

    return load
