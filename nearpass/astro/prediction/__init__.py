"""Better orbits from the history of element sets."""
