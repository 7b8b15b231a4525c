"""What SCIP calls, and `enable`, which includes it in a model."""
