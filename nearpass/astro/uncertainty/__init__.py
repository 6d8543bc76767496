"""How wrong an element set is, and what its history says about that."""
