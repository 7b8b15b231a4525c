"""Other first-order LP solvers on one thread, each in a process of its own, since they clash.

Their dual objective counts as a bound, although they prove none.
"""

import math
import pickle
import subprocess
import sys

from ..problem import Problem

_PRELUDE = """
import math, pickle, sys, time
a, lhs, rhs, lower, upper, cost, offset, aim, near, limit = pickle.load(sys.stdin.buffer)
"""
# Each run starts anew, and only the one that succeeds counts.
_LADDER = """
for tolerance in 1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6:
    seconds, value = solve(tolerance)
    if seconds >= limit or abs(value + offset - aim) <= near:
        break
print()
print(seconds if seconds < limit and abs(value + offset - aim) <= near else math.inf)
"""
PROGRAMS = {
    "ortools": """
from ortools.pdlp import solvers_pb2
from ortools.pdlp.python import pdlp
lp = pdlp.QuadraticProgram()
lp.constraint_matrix, lp.objective_vector = a, cost
lp.constraint_lower_bounds, lp.constraint_upper_bounds = lhs, rhs
lp.variable_lower_bounds, lp.variable_upper_bounds = lower, upper
def solve(tolerance):
    options = solvers_pb2.PrimalDualHybridGradientParams(num_threads=1)
    options.termination_criteria.time_sec_limit = limit
    ends = options.termination_criteria.simple_optimality_criteria
    ends.eps_optimal_relative = ends.eps_optimal_absolute = tolerance
    began = time.perf_counter()
    log = pdlp.primal_dual_hybrid_gradient(lp, options).solve_log
    points = log.solution_stats.convergence_information
    values = [each.dual_objective for each in points if each.candidate_type == log.solution_type]
    return time.perf_counter() - began, values[0] if values else math.nan
""",
    "highs": """
import highspy, numpy as np
lp = highspy.HighsLp()
lp.num_row_, lp.num_col_ = a.shape
lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, lower, upper
lp.row_lower_, lp.row_upper_ = lhs, rhs
lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = a.indptr, a.indices, a.data
def part(duals, least, most):
    ends = np.where(np.array(duals) > 0, least, most)
    return np.where(np.isfinite(ends), ends, 0) @ duals
def solve(tolerance):
    solver = highspy.Highs()
    options = dict(output_flag=False, solver="pdlp", threads=1, time_limit=limit)
    for name, value in (options | dict(kkt_tolerance=tolerance)).items():
        assert solver.setOptionValue(name, value) == highspy.HighsStatus.kOk, name
    solver.passModel(lp)
    began = time.perf_counter()
    solver.run()
    seconds, found = time.perf_counter() - began, solver.getSolution()
    if not found.dual_valid:
        return seconds, math.nan
    return seconds, part(found.row_dual, lhs, rhs) + part(found.col_dual, lower, upper)
""",
}


def seconds_to_reach(
    name: str, problem: Problem, value: float, share: float, limit: float
) -> float:
    """Return those of the loosest tolerance that brings it within this share, or infinity."""
    lp = problem.matrix.tocsc(), problem.lhs, problem.rhs, problem.lower, problem.upper
    aim = value, max(share * abs(value), 1e-6), float(limit)
    given = pickle.dumps((*lp, problem.objective, problem.offset, *aim), protocol=4)
    command = [sys.executable, "-P", "-c", _PRELUDE + PROGRAMS[name] + _LADDER]
    try:
        done = subprocess.run(
            command, input=given, stdout=subprocess.PIPE, timeout=60 + 10 * limit, check=True
        )
    except subprocess.TimeoutExpired:
        return math.inf
    return float(done.stdout.splitlines()[-1])
