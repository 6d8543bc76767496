"""The parts of the `plan` and `moid` jobs."""
