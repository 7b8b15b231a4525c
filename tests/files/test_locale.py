"""Numbers in a program whose locale has a decimal comma."""

import locale
import struct
from contextlib import suppress

import pytest
from pyscipopt import Model

import scip_gpuprop as gp
from scip_gpuprop.files.reading import problem_from, read_model, read_settings
from scip_gpuprop.files.writing import write_model

MODEL = """Maximize
 gain: 2.5 p + 1.75 q + 0.5
Subject To
 room: 0.1 <= 1.5 p + .5 q + 0.25 <= 7.9
Bounds
 p <= 3.5
 q <= 0.425E+1
{}End
"""


@pytest.fixture
def german(tmp_path, monkeypatch):
    """For glibc it is built here, since few machines have it."""
    items = b",\0\0\0", b".\0\0\0", b"\3\3\0\0", struct.pack("2I", *b",."), b"UTF-8\0"
    (tmp_path / "de_DE.UTF-8").mkdir()
    head = struct.pack("8I", 0x20031114, 6, *range(32, 56, 4))
    (tmp_path / "de_DE.UTF-8" / "LC_NUMERIC").write_bytes(b"".join([head, *items]))
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    before = locale.setlocale(locale.LC_NUMERIC)
    with suppress(locale.Error):
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    try:
        if locale.str(0.5) != "0,5":
            pytest.skip("needs a German locale")
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("rest", ["", "SOS\n s: S1:: p:1.25 q:1.5\n"], ids=["by us", "by SCIP"])
def test_a_model_is_read_and_written(german, path_of, tmp_path, suffix, rest):
    source, copy = path_of((".lp", MODEL.format(rest))), tmp_path / f"copy{suffix}"
    model = read_model(source)
    problem = problem_from(model, source)
    write_model(copy, model, problem, problem.lower, problem.upper)
    for each in (problem, gp.read(copy)):
        assert (each.lhs.max(), each.rhs.min()) == pytest.approx((-0.15, 7.65), abs=1e-14)
        assert dict(zip(each.names, each.upper, strict=True)) == {"p": 3.5, "q": 4.25}
        assert (set(each.matrix.data), set(each.objective)) == ({0.5, 1.5}, {1.75, 2.5})
        assert each.offset == 0.5
    assert locale.str(0.5) == "0,5"


def test_settings_are_read_and_a_failure_leaves_the_locale(german, tmp_path):
    model, path = Model(), tmp_path / "a.set"
    path.write_text("limits/gap = 0.25\n")
    read_settings(path, model)
    assert model.getParam("limits/gap") == 0.25
    path.write_text("limits/gap = -0.25\n")
    with pytest.raises(gp.ReadError, match=r"-0\.25"):
        read_settings(path, model)
    assert locale.str(0.5) == "0,5"


@pytest.mark.parametrize(
    "text", ["1.", ".1", "0.1e1", "123456789.123456789E-7", "2.5e+0", "1.0e-99999999999999999999"]
)
def test_a_number_keeps_its_last_bit(german, path_of, text):
    problem = gp.read(path_of((".lp", f"Minimize\n p + {text}\nSubject To\n p >= 1\nEnd\n")))
    assert problem.offset == float(text)
