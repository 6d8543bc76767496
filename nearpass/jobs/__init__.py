"""One module a job: read, compute with `astro`, write one run."""
