"""Back ends: one small interface, and no knowledge of SCIP."""
