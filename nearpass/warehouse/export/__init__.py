"""From the stores to `formats`."""
