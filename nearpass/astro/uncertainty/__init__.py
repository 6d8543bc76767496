"""What the history of element sets shows: their errors, and manoeuvres."""
