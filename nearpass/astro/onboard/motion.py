"""An object's motion relative to the spacecraft."""

import numpy as np

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.dynamics.arc import Arc
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import TimeLike, add_seconds

# Only the difference of the forces on two nearby bodies counts. Drag is unknown, and allowed for as noise.
FORCES = Forces(gravity_degree=4, drag_m2_kg=0.0, radiation_m2_kg=0.0)
STEPS = np.array([1e-3, 1e-3, 1e-3, 1e-6, 1e-6, 1e-6])


class RelativeMotion:
    """Relative GCRS states at `t_s` after an epoch, with the spacecraft coasting from `spacecraft_state`.

    Both bodies are integrated alike and subtracted, so an error in the spacecraft's own orbit cancels.
    """

    def __init__(
        self, epoch_utc: TimeLike, spacecraft_state: Floats, t_s: Floats, forces: Forces = FORCES
    ) -> None:
        self._arc = Arc(epoch_utc, add_seconds(epoch_utc, t_s))
        self._origin = spacecraft_state
        self.spacecraft_states = self._arc.states(spacecraft_state, forces)

    def states(self, relative_state: Floats, forces: Forces = FORCES) -> Floats:
        """Relative states in km and km/s; NaN once either body has met the ground."""
        return self._arc.states(self._origin + relative_state, forces) - self.spacecraft_states

    def linearised(self, relative_state: Floats) -> tuple[Floats, Matrices]:
        """The states, and the state transition matrices d(state)/d(state at epoch)."""
        states = self.states(relative_state)
        # The motion is so nearly linear over a metre that forward differences do.
        moved = np.stack([self.states(relative_state + step) for step in np.diag(STEPS)], axis=-1)
        return states, (moved - states[..., None]) / STEPS
