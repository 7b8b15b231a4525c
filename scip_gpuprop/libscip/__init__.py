"""Plain arrays out of a SCIP model, and reductions back in."""
