"""The reference board's circuit: one source for its drawings, parts list and netlists."""
