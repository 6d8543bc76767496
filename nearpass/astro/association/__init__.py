"""Which catalogued object an optical session shows."""
