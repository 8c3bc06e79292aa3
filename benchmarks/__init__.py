"""The certified solver beside SCIP: cases, timings and a cross-check."""
