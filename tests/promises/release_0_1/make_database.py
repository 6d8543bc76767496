"""Writes `database.duckdb.xz`: the demo made small, some loaded files, and two reviews.

Only release 0.1 can run this, as it patches that release's demo. See the README one folder up.
"""

import contextlib
import functools
import http.server
import lzma
import tempfile
import threading
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import polars as pl

import nearpass

# isort: split
from nearpass.jobs.demo import association, catalogue, everything, planning, sensing

START_UTC = catalogue.DEMO_START_UTC
SATCAT = """\
OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,OWNER,LAUNCH_DATE,LAUNCH_SITE,DECAY_DATE,RCS
SHIJIAN-17,2016-065A,41838,PAY,+,PRC,2016-11-03,WSC,,
ZHONGXING-20,2003-052A,28082,PAY,-,PRC,2003-11-14,XICLF,,12.5
"""


def shrink_demo():
    whole = catalogue.simulate_population
    kept_whole = pl.col("name").str.contains(r"IMAGER|RIDESHARE|STATION|GEO DRIFTER 1$|GEO \d$")
    catalogue.simulate_population = lambda *given: whole(*given).filter(
        kept_whole | (pl.col("norad_id") % 12 == 0)
    )
    association._SURVEY = replace(association._SURVEY, sessions=60, uncatalogued_share=0.2)
    # Runs store their files' paths, which must not be this machine's.
    sensing.tempfile = SimpleNamespace(TemporaryDirectory=lambda prefix: contextlib.nullcontext("."))


def load_files(warehouse):
    """An element file with a refused record, and a SATCAT from a local stand-in for CelesTrak."""
    Path("untidy.tle").write_text(
        planning.PAPER_GEOSTATIONARY + planning.PAPER_LOW.replace("097.6532", "097.6533")
    )
    nearpass.ingest(warehouse, nearpass.IngestRequest(["untidy.tle"]))

    Path("site/pub").mkdir(parents=True)
    Path("site/pub/satcat.csv").write_text(SATCAT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory="site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        nearpass.fetch(warehouse, nearpass.CelestrakRequest(satcat=True, base_url=address))


def review_plan(warehouse):
    first, second = warehouse.query(
        "select observer_id, target_id, best_utc from observation_plan "
        "where observer_id = 70001 and best_utc > ? order by score desc limit 2",
        [START_UTC],
    ).rows()
    nearpass.review(warehouse, *first, "rejected", "downlink at that time")
    nearpass.review(warehouse, *second, "accepted", "owner's request: 5 µrad, “as agreed”")


def main():
    assert nearpass.__version__ == "0.1.0"
    target = Path(__file__).resolve().with_name("database.duckdb.xz")
    shrink_demo()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        warehouse = nearpass.Warehouse("demo.duckdb")
        everything.demo(warehouse)
        load_files(warehouse)
        nearpass.moid(
            warehouse, nearpass.MoidRequest(observers=[70002], targets=[70003], start_utc=START_UTC)
        )
        # The demo's own plan has fresher elements, and overrules part of this one.
        nearpass.plan(
            warehouse, nearpass.PlanRequest(observers=[70001], start_utc=START_UTC - timedelta(days=1))
        )
        review_plan(warehouse)
        target.write_bytes(lzma.compress(warehouse.path.read_bytes(), preset=9))


if __name__ == "__main__":
    main()
