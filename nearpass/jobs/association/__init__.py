"""The parts of the `associate` job."""
