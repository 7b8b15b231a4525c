"""Texts on which a pattern that backtracks would take hours."""

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.checks import CHECKS, FaultError
from scip_gpuprop.files.formats import format_of
from scip_gpuprop.files.solutions import read_start

MANY = 300_000


@pytest.mark.parametrize(
    ("head", "unit"), [(b"", b"#"), (b"", b"# \n"), (b"soft:", b" "), (b"ROWS\n", b" \n")]
)
def test_the_format_is_told(head, unit):
    assert format_of(head + unit * MANY + b"\nMinimize\n", "") == "lp"


@pytest.mark.parametrize(
    ("format", "head", "unit", "tail"),
    [
        ("opb", b"*", b" nan", b"\n"),
        ("cip", b"", b"<", b"> nan\n"),
        ("cip", b"", b"<nan>", b"\n"),
        ("pip", b"\\", b" nan", b"\n"),
        ("fzn", b"", b"solve satisfy ", b"\n"),
        ("osil", b"", b"<el ", b"<el>NaN</osil>\n"),
    ],
)
def test_a_fault_is_found(format, head, unit, tail):
    with pytest.raises(FaultError, match=r"cut off|NaN stands"):
        CHECKS[format](head + unit * MANY + tail)


@pytest.mark.parametrize(("head", "unit"), [("Problem:", " "), ("", "a "), ("NAME", " C")])
def test_a_start_is_refused(tmp_path, head, unit):
    (tmp_path / "a.sol").write_text(f"{head}{unit * MANY}z\n")
    with pytest.raises(gp.ReadError, match="holds no values"):
        read_start(tmp_path / "a.sol", gp.Problem([[1]], 0, 1, 0, 1))
