"""Why a model is infeasible, and the plan that comes nearest."""
