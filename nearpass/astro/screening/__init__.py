"""Every close approach among many objects: arcs in place of SGP4, a sweep for near pairs, then minima."""
