"""The jobs of `od flyby` and `od flyby-study`."""
