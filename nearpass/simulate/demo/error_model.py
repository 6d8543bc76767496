"""The demo's error model and manoeuvres, learned from its simulated snapshots."""

from datetime import datetime

from nearpass.astro.progress import Progress
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.run import learn
from nearpass.warehouse.core.database import Warehouse


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    learn(warehouse, LearnRequest(start_utc), progress)
