"""The parts of the `warn` job."""
