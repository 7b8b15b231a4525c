"""Random models with awkward names: typed in varied ways, and written by us."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings

import scip_gpuprop as gp
from scip_gpuprop.files.names import fitting_names
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.files.writing import write_model

from ..support.mips import answer_of, quiet_model
from ..support.problems import INF, seeds

pytestmark = pytest.mark.filterwarnings("error::scip_gpuprop.errors.ReadWarning")

NAMES = [
    *("x", "y_1", "E2", "e", "größe", "x[0]", "x[1,-2]", "f(a,b)", "a.b", "s#3", "z" * 300),
    *("end", "free", "st", "bounds", "min", "Obj", "obj", "RHS", "BOUNDS", "inf", "subject"),
]
MPS_NAMES = [*NAMES, "cap-1", "1st", "a+b", "x:y", "<k>", "$p", "2", "gpuprop#0"]


class Model(NamedTuple):
    """By name, so that the order does not count."""

    columns: dict
    rows: dict
    offset: float
    maximize: bool

    @classmethod
    def of(cls, problem, names=None, row_names=None):
        names = names or problem.names
        facts = zip(problem.lower, problem.upper, problem.integer, problem.objective, strict=True)
        rows = [
            (low, {name: a for name, a in zip(names, row, strict=True) if a}, high)
            for low, row, high in zip(
                problem.lhs, problem.matrix.toarray(), problem.rhs, strict=True
            )
        ]
        named = dict(zip(row_names or problem.row_names, rows, strict=True))
        return cls(dict(zip(names, facts, strict=True)), named, problem.offset, problem.maximize)


def random_problem(rng, pool):
    rows, columns = rng.integers(1, 5), rng.integers(1, 6)
    numbers = [1, -1, 2.5, -1e-3, 12345678.9, 1 / 3, 0, 0]
    integer = rng.random(columns) < 0.4
    lower = np.where(
        integer, rng.choice([0, -3, -INF], columns), rng.choice([0, 0.1, -INF], columns)
    )
    sides = rng.choice([-2, 0, 0.75], rows)
    kinds = rng.integers(4, size=rows)
    matrix = rng.choice(numbers, (rows, columns))
    matrix[rng.integers(rows, size=columns), np.arange(columns)] = 7
    return gp.Problem(
        matrix,
        np.where(kinds == 0, -INF, sides),
        np.select([kinds == 1, kinds == 2], [INF, sides + 1.5], sides),
        lower,
        rng.choice([1, 9, INF], columns),
        integer,
        rng.choice(pool, columns, replace=False),
        row_names=rng.choice(pool, rows, replace=False),
        objective=rng.choice(numbers, columns),
        offset=rng.choice([0, -4.5]),
        maximize=bool(rng.integers(2)),
    )


def speller(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    def word(*options):
        return pick(str, str.upper, str.lower)(pick(*options))

    def number(value):
        if abs(value) == INF:
            return pick("+inf", "Infinity", "1e30") if value > 0 else pick("-inf", "-1e+20")
        return pick(repr(float(value)), f"{value:.17e}", f"{value:+.17g}")

    return pick, word, number


def typed_lp(problem, rng):
    pick, word, number = speller(rng)

    def expression(values):
        terms = [
            "+-"[int(a < 0)] + pick("", " ") + number(abs(a)).lstrip("+") + pick(" ", " * ") + name
            for name, a in zip(problem.names, values, strict=True)
        ]
        return pick(" ", "  \t").join(rng.permutation(terms))

    sense = word("Maximize", "Maximise", "Max") if problem.maximize else word("Minimum", "Min")
    parts = rng.permutation([expression(problem.objective), f"{problem.offset:+}"])
    rows, bounds = [], []
    for name, low, row, high in zip(
        problem.row_names, problem.lhs, problem.matrix.toarray(), problem.rhs, strict=True
    ):
        if low == high or INF in (-low, high):
            relation = (
                "=" if low == high else pick("<=", "<", "=<") if low == -INF else pick(">=", "=>")
            )
            rows.append(
                f" {name}: {expression(row)} {relation} {number(high if low == -INF else low)}"
            )
        else:
            rows.append(f" {name}: {number(low)} <= {expression(row)} <= {number(high)}")
    for name, low, high in zip(problem.names, problem.lower, problem.upper, strict=True):
        both = f" {number(low)} <= {name} <= {number(high)}"
        bounds.append(pick(both, f" {name} >= {number(low)}\n {name} <= {number(high)}"))
    later = [
        [word("Bounds", "Bound") + pick("", ":"), *bounds],
        [pick("Generals", "INTEGERS", "General"), *np.array(problem.names)[problem.integer]],
    ]
    lines = [
        *(f"{sense}{pick('', ':')}", f" goal: {' '.join(parts)} \\ what counts"),
        *(word("Subject To", "s.t.", "Such That") + pick("", ":"), *rows),
        *(line for section in later[:: pick(1, -1)] for line in section),
        "End",
    ]
    return pick("\n", "\n\n", "\r\n").join(lines)


def typed_mps(problem, rng):
    pick, word, number = speller(rng)
    rows, columns, sides, ranges, bounds = [" N the_goal"], [], [], [], []
    for name, low, high in zip(problem.row_names, problem.lhs, problem.rhs, strict=True):
        rows.append(f" {word('E' if low == high else 'G' if high == INF else 'L')} {name}")
        sides.append(f" S {name} {number(low if high == INF else high)}")
        ranges += [f" R {name} {number(high - low)}"] * bool(0 < high - low < INF)
    for j, name in enumerate(problem.names):
        entries = zip(
            ["the_goal", *problem.row_names],
            [problem.objective[j], *problem.matrix.toarray()[:, j]],
            strict=True,
        )
        pairs = pick(" ", f"\n {name} ").join(f"{row} {number(a)}" for row, a in entries)
        marker = "'INTORG'" if problem.integer[j] else "'INTEND'"
        columns += [f" M 'MARKER' {marker}", f" {name} {pairs}"]
        bounds += [
            f" LO B {name} {number(problem.lower[j])}",
            f" UP B {name} {number(problem.upper[j])}",
        ]
    sense = word("MAX", "MAXIMIZE") if problem.maximize else word("MIN")
    sections = [
        pick(["NAME plan"], []),
        pick([f"OBJSENSE {sense}"], ["OBJSENSE", pick("", "  ") + sense], [f"*SENSE:{sense}"]),
        [word("ROWS"), *rows],
        [word("COLUMNS"), *columns],
        [word("RHS"), *sides, f" S the_goal {number(-problem.offset)}"],
        [word("RANGES"), *ranges],
        [word("BOUNDS"), *bounds],
    ]
    order = [0, *(1 + rng.permutation(len(sections) - 1))]
    return "\n".join([*(line for i in order for line in sections[i]), "ENDATA"]).replace(
        " ", pick(" ", "\t", "   ")
    )


@pytest.mark.parametrize(
    ("suffix", "typed", "pool"),
    [(".lp", typed_lp, NAMES), (".mps", typed_mps, MPS_NAMES)],
    ids=["lp", "mps"],
)
@given(seed=seeds)
def test_a_typed_model_is_read_as_meant(tmp_path, suffix, typed, pool, seed):
    rng, path = np.random.default_rng(seed), tmp_path / f"typed{suffix}"
    problem = random_problem(rng, pool)
    path.write_text(typed(problem, rng), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not for a heading|.*a heading needs a line")
        assert Model.of(gp.read(path)) == Model.of(problem)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@given(seed=seeds)
@settings(max_examples=60)
def test_a_written_model_reads_back_the_same(tmp_path, suffix, seed):
    rng, source, copy = (
        np.random.default_rng(seed),
        tmp_path / "source.mps",
        tmp_path / f"copy{suffix}",
    )
    source.write_text(typed_mps(random_problem(rng, MPS_NAMES), rng), encoding="utf-8")
    problem = gp.read(source)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_model(copy, read_model(source), problem, problem.lower, problem.upper)
        names = fitting_names(copy, suffix, problem.names, "variable")
        row_names = fitting_names(copy, suffix, problem.row_names, "row")
    assert bool(caught) == ([names, row_names] != [problem.names, problem.row_names])
    assert Model.of(gp.read(copy)) == Model.of(problem, names, row_names)
    plain = quiet_model()
    plain.readProblem(str(copy))
    assert sorted(var.name for var in plain.getVars()) == sorted(names)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".cip"])
@pytest.mark.parametrize("other", ["", "SOS\n set: S1:: u:1 w:2\n"], ids=["alone", "with a set"])
def test_semi_continuous_variables_and_unnamed_rows_are_written(command, tmp_path, suffix, other):
    rows = "Subject To\n u >= 1\n Obj: u + w <= 12\n v - w <= 30\n"
    rest = f"Bounds\n 5 <= u <= 20\n 2 <= v <= 9\nSemi-continuous\n u v\n{other}End\n"
    (tmp_path / "a.lp").write_text(f"Minimize\n u + v + w\n{rows}{rest}")
    assert command("propagate", tmp_path / "a.lp", "-o", tmp_path / f"b{suffix}")[0] == 0
    assert answer_of(read_model(tmp_path / f"b{suffix}")).optimum == 5
    assert "" not in gp.read(tmp_path / f"b{suffix}").row_names
