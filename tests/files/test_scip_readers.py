"""The formats that SCIP parses itself."""

import gzip
import itertools
import operator

import pyscipopt
import pytest

import scip_gpuprop as gp
from scip_gpuprop.files import scip_readers
from scip_gpuprop.files.reading import read_model

# Maximise 3 p + 2 q over integers with 2 p + q <= 7 and p, q <= 3.
NL = (
    "g3 1 1 0\t# problem\n 2 1 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 2 0 0 0\n 2 2\n 0 0\n"
    " 0 0 0 0 0\nC0\nn0\nO0 1\nn0\nr\n1 7\nb\n0 0 3\n0 0 3\nk1\n1\nJ0 2\n0 2\n1 1\nG0 2\n0 3\n1 2\n"
)
FZN = """% the same
var 0..3: p;
var 0..3: q;
var 0..99: gain;
constraint int_lin_le([2, 1], [p, q], 7);
constraint int_lin_eq([3, 2, -1], [p, q, gain], 0);
solve maximize gain;
"""
OSIL = """<?xml version="1.0" encoding="UTF-8"?>
<osil xmlns="os.optimizationservices.org"><instanceHeader/><instanceData>
<variables numberOfVariables="1"><var name="p" type="I" ub="6.5"/></variables>
<objectives numberOfObjectives="1">
<obj maxOrMin="max" numberOfObjCoef="1"><coef idx="0">2</coef></obj>
</objectives></instanceData></osil>
"""
PIP = "Maximize\n obj: 6 p\nSubject To\n c: p^3 <= 9\nBounds\n p <= 5\nGenerals\n p\nEnd\n"
CNF = "c no assignment fits\np cnf 2 3\n1 2 0\n-1 0\n-2 0\n"
WBO = (
    "* #variable= 2 #constraint= 3 #soft= 2\nsoft: ;\n"
    "[12] +1 x1 >= 1 ;\n[13] +1 x2 >= 1 ;\n-1 x1 -1 x2 >= -1 ;\n"
)
LP = "Maximize\n 3 p\nSubject To\n c: p <= 4\nEnd\n"
# Build now at 1, or buy later at 3. The need is 4, or 8 in a quarter of the cases.
SMPS = {
    "plan.smps": "plan.cor\nplan.tim\nplan.sto\n",
    "plan.cor": "NAME plan\nROWS\n N cost\n L cap\n G need\nCOLUMNS\n    build cost 1 cap 1\n"
    "    build need 1\n    buy cost 3 need 1\nRHS\n    RHS cap 10 need 4\nENDATA\n",
    "plan.tim": "TIME plan\nPERIODS\n    build cap ONE\n    buy need TWO\nENDATA\n",
    "plan.sto": "STOCH plan\nINDEP DISCRETE\n    RHS need 4 TWO 0.75\n    RHS need 8 TWO 0.25\n"
    "ENDATA\n",
}
MODELS = {"nl": NL, "fzn": FZN, "osil": OSIL, "pip": PIP, "wbo": WBO, "cnf": CNF}


@pytest.fixture
def unrehearsed(monkeypatch):
    """The process of a rehearsal takes far longer than these models."""
    monkeypatch.setattr(scip_readers, "rehearse", lambda clean: [])


def written(folder, name, text):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


def optimum(path, format=None):
    model = read_model(path, format)
    model.optimize()
    return round(model.getObjVal(), 6) if model.getNSols() else model.getStatus()


@pytest.mark.parametrize("format", MODELS)
def test_by_the_name_the_text_or_the_flag(tmp_path, unrehearsed, format):
    text, expected = MODELS[format], "infeasible" if format == "cnf" else 12
    assert optimum(written(tmp_path, f"a.{format}", text)) == expected
    from_windows = gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))
    assert optimum(written(tmp_path, f"a.{format.upper()}.gz", from_windows)) == expected
    assert optimum(written(tmp_path, "a.lp", text), format) == expected
    if format != "pip":
        assert optimum(written(tmp_path, "a.txt", text)) == expected


@pytest.mark.parametrize("suffix", ["nl", "fzn", "pip", "cnf", "zpl", "gms", "smps", "rlp"])
def test_an_lp_text_opens_under_any_name(tmp_path, suffix):
    assert optimum(written(tmp_path, f"a.{suffix}", LP)) == 12


def test_nl_takes_its_names_from_the_files_beside_it(tmp_path, unrehearsed):
    path = written(tmp_path, "a.nl", NL)
    written(tmp_path, "a.col", "größe\r\nq[1,2]\r\n")
    written(tmp_path, "a.row", "room\ngain\n")
    problem = gp.read(path)
    assert (sorted(problem.names), problem.row_names) == (["größe", "q[1,2]"], ["room"])
    written(tmp_path, "a.col", "of\nanother\nmodel\n")
    with pytest.warns(gp.ReadWarning, match="a.col is ignored: it has 3 names, not 2"):
        assert "of" not in gp.read(path).names


def test_binary_nl(tmp_path, examples, unrehearsed):
    model = read_model(examples / "workshop.lp")
    if "reading/nlreader/binary" not in model.getParams():
        pytest.skip("this SCIP writes no NL")
    model.setParam("reading/nlreader/binary", True)
    model.writeProblem(str(tmp_path / "a.nl"), verbose=False)
    assert b"\0" in (tmp_path / "a.nl").read_bytes()
    assert optimum(tmp_path / "a.nl") == 145


def test_smps_finds_its_parts(tmp_path, unrehearsed):
    path, *_ = (written(tmp_path, name, text) for name, text in SMPS.items())
    assert optimum(path) == 7
    written(tmp_path, "plan.sto", SMPS["plan.sto"][:-35])
    with pytest.raises(gp.ReadError, match=r"plan\.sto has no ENDATA"):
        gp.read(path)
    (tmp_path / "plan.tim").unlink()
    with pytest.raises(gp.ReadError, match=r"plan\.tim: no such file"):
        gp.read(path)


@pytest.mark.parametrize("relation", ["le", "lt", "ge", "gt", "eq"])
def test_flatzinc_comparisons_hold_exactly_where_they_should(tmp_path, unrehearsed, relation):
    text = f"var 0..2: p;\nvar 0..2: q;\nconstraint int_{relation}(p, % ,)\n q);\nsolve satisfy;\n"
    model = read_model(written(tmp_path, "a.fzn", text))
    for p, q in itertools.product(range(3), repeat=2):
        point, values = model.createSol(), {"p": p, "q": q, "true": 1, "false": 0}
        for variable in model.getVars():
            point[variable] = values[variable.name]
        is_met = model.checkSol(point, printreason=False, original=True)
        assert is_met == getattr(operator, relation)(p, q)


BAD = {
    "cut.nl": (NL[: NL.index("G0")], "2 of its 4 non-zeros"),
    "short.nl": (NL[:40], "cut off"),
    "nan.nl": (NL.replace("1 7", "1 NaN"), "line 16: NaN"),
    "cut.fzn": (FZN[: FZN.index("solve")], "no solve item"),
    "cut.osil": (OSIL[:-20], "cut off"),
    "nan.osil": (OSIL.replace("6.5", "NaN"), "line 3: NaN"),
    "cut.pip": (PIP[:-4], "cut off"),
    "cut.cnf": (CNF[:-3], "2 of its 3 clauses"),
    "cut.wbo": (WBO[: WBO.index("-1 x1")], "2 of its 3 constraints"),
    "lone.smps": ("a.tim\n", "names no .cor file"),
    "a.gms": ("Variables p;\n", "GAMS model"),
    "reified.fzn": (FZN.replace("solve", "constraint int_le_reif(p, q, true);\nsolve"), "reified"),
    "odd.nl": (NL.replace("C0", "?0"), r"odd\.nl.*invalid"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_file_gets_its_cause(tmp_path, name):
    with pytest.raises(gp.ReadError, match=BAD[name][1]):
        gp.read(written(tmp_path, name, BAD[name][0]))


def test_zimpl_is_read_if_scip_has_it(tmp_path):
    path = written(tmp_path, "a.zpl", "var p integer;\nmaximize gain: 3 * p;\nsubto c: p <= 4;\n")
    if "reading/zplreader/changedir" in pyscipopt.Model().getParams():
        assert optimum(path) == 12
    else:
        with pytest.raises(gp.ReadError, match=r"has no ZIMPL; convert it"):
            gp.read(path)


def test_scips_warnings_are_passed_on(tmp_path):
    with pytest.warns(gp.ReadWarning, match="SCIP warns: expected 2 clauses, but found 3"):
        gp.read(written(tmp_path, "a.cnf", CNF.replace("2 3", "2 2")))
