"""Loading ephemerides from text, and comparing what `states` then gives."""

import hashlib

import nearpass
from nearpass.astro.arrays import norm


def load(warehouse, *texts, **options):
    paths = [warehouse.path.with_name(hashlib.md5(text.encode()).hexdigest()) for text in texts]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return nearpass.ingest(warehouse, nearpass.IngestRequest(paths, **options))


def states(warehouse, one, start_utc, hours=0.0, step_s=60.0, **request):
    request = nearpass.StatesRequest(
        objects=[one], start_utc=start_utc, hours=hours, step_s=step_s, **request
    )
    return nearpass.states(warehouse, request)


def miss_m(found, path):
    """The greatest distance of rows of `states` from a path."""
    return (
        1e3
        * norm(found.select("x_km", "y_km", "z_km").to_numpy() - path(found["time_utc"].to_numpy())[0]).max()
    )
