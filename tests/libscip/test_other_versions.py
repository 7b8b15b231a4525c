"""A SCIP that lacks a parameter, or whose major version is newer than any that was tested."""

import sys

import pytest
from pyscipopt import Model

import scip_gpuprop as gp
from scip_gpuprop.compare import scip_peer
from scip_gpuprop.libscip import api
from scip_gpuprop.search import sub_mip

from ..search.support import assignment, context_of, finish
from ..support.mips import answer_of, market_split, random_mip

BEDROCK = {"limits/time", "numerics/feastol"}


class Forgetful(Model):
    """Has no parameters but ours, and the two without which nothing can be promised."""

    def getParam(self, name):
        return super().getParam(self._known(name))

    def setParam(self, name, value):
        super().setParam(self._known(name), value)

    def _known(self, name):
        is_ours = sys._getframe(2).f_globals["__name__"].startswith("scip_gpuprop")
        if is_ours and name not in BEDROCK and "/gpu" not in name:
            raise KeyError("Not a valid parameter name")
        return name


def copy_of(model, kind, folder):
    model.writeProblem(str(folder / "model.cip"), verbose=False)
    copy = kind()
    copy.hideOutput()
    copy.readProblem(str(folder / "model.cip"))
    return copy


@pytest.mark.parametrize("threads", [1, 2])
def test_the_plugins_need_no_parameter(threads, tmp_path):
    model = copy_of(market_split(), Forgetful, tmp_path)
    gp.optimize(model, probing=True, threads=threads, strict=True)
    assert answer_of(model) == answer_of(market_split())


def scip_without(gone, asked):
    """Return a class that lacks a parameter. `asked` gets it as None, and all that are set."""

    class Lacking(Model):
        def getParams(self):
            return {name: value for name, value in Model().getParams().items() if name != gone}

        def getParam(self, name):
            if name == gone:
                asked[name] = None
                raise KeyError("Not a valid parameter name")
            return super().getParam(name)

        def setParam(self, name, value):
            self.getParam(name)
            asked[name] = value
            super().setParam(name, value)

    return Lacking


def test_the_searchs_own_scip_needs_no_parameter(compiled, monkeypatch):
    monkeypatch.setattr(sub_mip, "Model", scip_without("misc/usevartable", asked := {}))
    context = context_of(assignment(4))
    assert finish(sub_mip.SubMip(context).solve(context.presolved.root, 10**8))
    assert (asked["misc/usevartable"], asked["limits/maxsol"]) == (None, 3)


def test_the_peer_needs_no_parameter(examples, monkeypatch):
    monkeypatch.setattr(scip_peer, "Model", scip_without("misc/allowstrongdualreds", asked := {}))
    assert gp.compare(gp.read(examples / "workshop.lp"), against=["scip"]).passed
    assert asked["misc/allowstrongdualreds"] is None


def forget_the_library():
    for each in vars(api).values():
        if hasattr(each, "cache_clear"):
            each.cache_clear()


@pytest.fixture
def next_major_version(monkeypatch):
    class Next(Model):
        def version(self):
            return 11.0

    monkeypatch.setattr(api, "Model", Next)
    forget_the_library()
    yield
    forget_the_library()


def test_a_newer_scip_gets_public_methods_and_one_warning(next_major_version, caplog):
    for seed in range(8):
        model = random_mip(seed)
        gp.optimize(model, strict=True)
        assert answer_of(model) == answer_of(random_mip(seed))
    assert (api.library(), api.any_version()) == (None, None)
    assert ["has not been tested with SCIP 11" in line for line in caplog.messages] == [True]


@pytest.mark.parametrize("name", ["propagate", "search", "solve"])
def test_the_commands_work_with_a_newer_scip(next_major_version, command, examples, name):
    status, out, _ = command(name, examples / "depots.mps")
    assert (status, name == "propagate" or "240" in out) == (0, True)
