"""The demo's predicted orbits."""

from datetime import datetime, timedelta

from nearpass.astro.progress import Progress
from nearpass.jobs.predict.request import PredictRequest
from nearpass.jobs.predict.run import predict
from nearpass.simulate.demo.catalogue import DEMO_OBSERVER_ID
from nearpass.warehouse.core.database import Warehouse

# After the start of every other job in the demo, which so keep to the element sets.
_AFTER_CATALOGUE = timedelta(days=8)
_OBJECTS = range(DEMO_OBSERVER_ID, DEMO_OBSERVER_ID + 200)


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    predict(warehouse, PredictRequest(objects=_OBJECTS, at_utc=start_utc + _AFTER_CATALOGUE), progress)
