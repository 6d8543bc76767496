"""Trained flyby networks, stored as plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.flyby.network import Network
from nearpass.warehouse.core.database import Connection, Warehouse, insert, next_values
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.core.runs import Run, RunSpec, write_run

# A spacecraft's radius changes along its orbit, and a network works in ratios to it.
_RADIUS_TOLERANCE = 0.01


def write_networks(
    warehouse: Warehouse, spec: RunSpec, trained: Sequence[tuple[Network, Mapping[str, Any]]]
) -> Run:
    """Store a run of networks, each with its other columns of `flyby_networks`."""
    rows = pl.DataFrame(
        {
            **columns,
            "parameter_count": sum(array.size for array in network.weights + network.biases),
            "weights": [matrix.tolist() for matrix in network.weights],
            "biases": [vector.tolist() for vector in network.biases],
        }
        for network, columns in trained
    )

    def write(connection: Connection, run_id: int) -> None:
        numbers = next_values(connection, "network_ids", rows.height)
        insert(connection, "flyby_networks", rows.with_columns(run_id=run_id, network_id=numbers))

    return write_run(warehouse, spec, {"networks": rows.height}, write=write)


def best_network(
    warehouse: Warehouse, spacecraft_radius_km: float, samples: int, iterations: int
) -> tuple[int, Network] | None:
    """The most accurate stored network for a radius, of those with at least this much training."""
    if not warehouse.exists():
        return None
    rows = warehouse.query(
        load_query(
            "flyby/best_network",
            radius_km=spacecraft_radius_km,
            tolerance=_RADIUS_TOLERANCE,
            min_samples=samples,
            min_iterations=iterations,
        )
    ).rows()
    for network_id, weights, biases in rows:
        return network_id, Network(
            [np.array(matrix) for matrix in weights], [np.array(row) for row in biases]
        )
    return None
