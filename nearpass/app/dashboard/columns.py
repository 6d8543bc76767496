"""The heading and number format of each column, in tables, axes and tooltips alike."""

from typing import NamedTuple


class Look(NamedTuple):
    """`form` is a format such as `.2f`, which both printf and D3 read."""

    heading: str
    form: str = ""


_LOOKS = {
    "norad_id": Look("Number", "d"),
}


def look(column: str) -> Look:
    return _LOOKS.get(column) or Look(column.replace("_", " ").capitalize())
