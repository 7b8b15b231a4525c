import importlib
from contextlib import suppress

import pyscipopt
import pytest

from scip_gpuprop.plugins import enabling
from scip_gpuprop.plugins.primal import solve

# PuLP keeps the tracebacks of its optional imports. Imported within a test, it would hold that
# test's SCIP model beyond the point at which PySCIPOpt can still free a model's plugins.
with suppress(ImportError):
    import pulp  # noqa: F401


@pytest.fixture(scope="session")
def tool(missing):
    """Call it with a module's name."""

    def load(name):
        try:
            return importlib.import_module(name)
        except ImportError as error:
            missing(str(error))

    return load


@pytest.fixture
def solves(monkeypatch):
    """Call it to hear of each SCIP model before `optimize` solves it. Returns the list of them."""

    def watch(prepare=lambda model: None):
        models = []

        def enable_once(model, keywords):
            models.append(model)
            prepare(model)
            return enabling.enable_once(model, keywords)

        monkeypatch.setattr(solve, "enable_once", enable_once)
        return models

    return watch


class _LongPresolving(pyscipopt.Presol):
    def presolexec(self, nrounds, presoltiming):
        self.model.setParam("limits/time", 0)
        return {"result": pyscipopt.SCIP_RESULT.DIDNOTFIND}


@pytest.fixture
def limit_in_presolving(compiled, solves):
    """Let the time limit pass in the presolving of each solve. Returns the list of SCIP models."""
    fast = pyscipopt.SCIP_PRESOLTIMING.FAST
    return solves(lambda model: model.includePresol(_LongPresolving(), "long", "", 10**8, -1, fast))
