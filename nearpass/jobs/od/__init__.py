"""The jobs of orbit determination."""
