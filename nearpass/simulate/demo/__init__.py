"""Built-in and simulated data that fill every view."""
