from pathlib import Path

import pytest

from nearpass.simulate.demo.catalogue import DEMO_DAYS, DEMO_OBSERVER_ID
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.examples import examples

PAGE = Path(__file__).parents[2] / "docs" / "sql-examples.md"


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.name)
def test_an_example_asks_a_question_has_an_answer_in_the_demo_and_is_in_the_docs(example, demo_db):
    assert example.question.endswith("?")
    assert not Warehouse(demo_db).query(example.sql).is_empty()
    body = example.sql.split("\n", 1)[1]
    assert f"## {example.question}\n\n```sql\n{body}```" in PAGE.read_text(encoding="utf-8")


def test_element_history_gives_the_change_since_the_previous_epoch(demo_db):
    rows = Warehouse(demo_db).query(
        f"select * from element_history where norad_id = {DEMO_OBSERVER_ID} order by epoch_utc"
    )
    assert rows.height == DEMO_DAYS
    assert rows["axis_change_km"].equals(rows["semi_major_axis_km"].diff())
    gaps_days = rows["epoch_utc"].diff().dt.total_microseconds() / 86_400e6
    assert rows["gap_days"][1:].to_list() == pytest.approx(gaps_days[1:].to_list())
