"""Solvers for modelling tools: `pulp`, `cvxpy`, `pyomo` and `linopy` each have a ``Solver``."""
