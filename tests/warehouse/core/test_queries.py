import ast
import math
import random
from datetime import date, datetime, timedelta, timezone

import duckdb
import numpy as np
import pytest

from nearpass.warehouse.core.queries import QUERY_FOLDER, Fragment, fill, literal


def selected(sql):
    return duckdb.connect().execute(f"select {sql}").fetchall()[0]


def test_duckdb_reads_each_literal_back_with_its_value_and_type():
    values = [None, True, False, 0, -7, 2**62, 0.1, -2.0, 5e-324, math.inf, "", "O'Brien", "a\0'b", "Січ-2"]
    values += [datetime(2024, 2, 29, 1, 2, 3, 4), datetime.max, date(1957, 10, 4), [], [1, -2], ["it's"]]
    read = selected(", ".join(map(literal, values)))
    assert [(type(value), value) for value in read] == [(type(value), value) for value in values]


def test_random_text_and_floats_come_back_exactly():
    rng = random.Random(1)
    values = ["".join(rng.choices("'\"\\$-;/*\n\0 a", k=8)) for _ in range(200)]
    values += [rng.uniform(-1, 1) * 10.0 ** rng.randint(-300, 300) for _ in range(200)]
    assert selected(fill("$a, $rest", a=1, rest=Fragment(", ".join(map(literal, values))))) == (1, *values)


def test_numpy_values_and_zoned_times_are_converted():
    zoned = datetime(2024, 1, 1, 2, tzinfo=timezone(timedelta(hours=2)))
    sql = fill("$a, $b, $c, $d", a=np.int64(3), b=np.float64(0.5), c=np.array([True]), d=zoned)
    assert selected(sql) == (3, 0.5, [True], datetime(2024, 1, 1))


def test_only_whole_placeholders_outside_comments_and_quotes_are_filled():
    sql = fill("-- it's $to\n$to, $total, '$to' as \"$to\", 1-$n /* $x */", to="$total\n", total=2, n=-1)
    assert selected(sql) == ("$total\n", 2, "$to", 2)


def test_a_missing_or_unknown_value_is_an_error():
    with pytest.raises(KeyError, match="run_id"):
        fill("select $run_id")
    with pytest.raises(TypeError, match="dict"):
        literal({})


def test_the_source_loads_every_query_file_and_no_other():
    loaded = {
        node.args[0].value
        for path in QUERY_FOLDER.parents[1].rglob("*.py")
        if "load_query(" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "load_query"
    }
    files = {
        path.relative_to(QUERY_FOLDER).with_suffix("").as_posix() for path in QUERY_FOLDER.rglob("*.sql")
    }
    assert loaded == files


def test_each_query_file_begins_with_a_comment():
    paths = list(QUERY_FOLDER.rglob("*.sql"))
    assert paths
    assert [path.name for path in paths if not path.read_text(encoding="utf-8").startswith("-- ")] == []
