"""SGP4 propagation of element sets."""
