"""Files as people have them: packing, encodings, the checks that SCIP lacks, safe output."""
