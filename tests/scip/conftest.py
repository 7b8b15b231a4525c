import pytest

from scip_gpuprop.scip import link


@pytest.fixture
def compiled():
    if link.library() is None:
        pytest.skip(link.describe())


@pytest.fixture
def unlink(monkeypatch):
    """Call it to go on as on a platform without the link."""
    return lambda: monkeypatch.setattr(link, "_connect", lambda: "switched off by the test")


@pytest.fixture(params=["compiled", "public methods"])
def either_path(request, unlink):
    if request.param == "compiled":
        request.getfixturevalue("compiled")
    else:
        unlink()
    return request.param
