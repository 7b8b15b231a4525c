"""The search inside and beside SCIP, and the way of its solutions into SCIP."""
