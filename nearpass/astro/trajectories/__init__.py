"""Where an object is and how well that is known. Methods use `interface.Trajectories`."""
