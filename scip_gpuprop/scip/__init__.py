"""The SCIP plugins, and everything else that touches a PySCIPOpt model."""
