"""The error model of element sets. `astro.uncertainty` learns it from history."""
