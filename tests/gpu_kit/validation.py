"""One model on the CUDA back end: its bounds against the peers', or its optimum in SCIP."""

from typing import NamedTuple

import scip_gpuprop as gp
from scip_gpuprop.bench.generators import GENERATORS
from scip_gpuprop.files.reading import read_model

from ..support.mips import Answer, answer_of, market_split
from .models import model_file


class Found(NamedTuple):
    name: str
    nonzeros: int
    cells: tuple
    fault: str | None


def compare_generated(generator, nonzeros):
    return _compare(generator, GENERATORS[generator](nonzeros), None)


def compare_public(instances, name):
    solution = instances / "solutions" / f"{name}.tsv.gz"
    problem = gp.read(model_file(instances, name))
    return _compare(name, problem, solution if solution.exists() else None)


def _compare(name, problem, solution):
    try:
        comparison = gp.compare(problem, ["scip", "sequential"], solution=solution, backend="cuda")
    except gp.GpuError as error:
        return Found(name, problem.matrix.nnz, ("",) * 3, f"FAILED: {error}")
    result, fault = comparison.result, None
    if not comparison.passed:
        print(name, comparison.verdicts, comparison.cut_off[:5])
        peers = [each.peer for each in comparison.verdicts if each.outcome != "passed"]
        fault = f"FAILED against {' and '.join(peers) or 'the known solution'}"
    moved = (result.lower > problem.lower).sum() + (result.upper < problem.upper).sum()
    return Found(name, problem.matrix.nnz, (result.status, result.rounds, f"{moved:,}"), fault)


def solve_generated(seed):
    return _solve(f"market-split-{seed}", market_split(seed), answer_of(market_split(seed)))


def solve_public(instances, entry):
    model = read_model(model_file(instances, entry["name"]))
    model.hideOutput()
    return _solve(entry["name"], model, Answer(entry["mip_status"], float(entry["objective"] or 0)))


def _solve(name, model, expected):
    """The search is off, since it would end most of these solves before the others are called."""
    nonzeros = gp.Problem.from_model(model).matrix.nnz
    plugins = gp.optimize(model, backend="cuda", probing=True, search=False)
    answer, calls = (
        answer_of(model),
        [p.stats.calls for p in (plugins.presolver, plugins.propagator)],
    )
    fault = None
    if plugins.error:
        fault = f"FAILED: {plugins.error}"
    elif answer != expected:
        fault = f"FAILED: expected {expected.status}, {expected.optimum:.10g}"
    elif not calls[0]:
        fault = "FAILED: the presolver did not run"
    return Found(name, nonzeros, (answer.status, f"{answer.optimum:.10g}", *calls), fault)
