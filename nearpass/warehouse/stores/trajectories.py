"""The trajectories behind stored results."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from nearpass.astro.arrays import Ints
from nearpass.astro.earth.time import TimeLike
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.formats.element_sets import to_elements
from nearpass.warehouse.core.database import Connection, fetch


def used_trajectories(
    connection: Connection, element_set_ids: ArrayLike, origin_utc: TimeLike
) -> tuple[Trajectories, Ints]:
    """The trajectories that results name, rebuilt for exports and charts, and the row of each id."""
    ids, index = np.unique(np.asarray(element_set_ids), return_inverse=True)
    connection.register("wanted", pl.DataFrame({"element_set_id": ids}))
    sets = fetch(
        connection, "from element_sets semi join wanted using (element_set_id) order by element_set_id"
    )
    connection.unregister("wanted")
    if sets.height < len(ids):
        raise NearpassError("An element set behind these results has been deleted. Run the job again.")
    return Trajectories(to_elements(sets), origin_utc, sets["norad_id"].to_numpy()), index
