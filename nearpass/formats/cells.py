"""Text that is safe to open in a spreadsheet or to show on a terminal. The patterns suit `re` and polars alike."""

import re

CONTROL = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]"
"""Characters that could steer a terminal: all controls but tabs and line ends."""
FORMULA = r"^\s*[=+@-]|^[\t\r]"
"""A spreadsheet evaluates a cell that begins with one of these, even after white space."""
NOT_A_FORMULA = r"^[+-]$|^[+-]?[0-9]+(?:\.[0-9]+)?$"

_CONTROL, _FORMULA, _NOT_A_FORMULA = map(re.compile, (CONTROL, FORMULA, NOT_A_FORMULA))
_LEFT_BY_JSON = re.compile(r"[\x7f-\x9f]")


def without_controls(text: str) -> str:
    return _CONTROL.sub(" ", text)


def csv_text(text: str) -> str:
    """Without controls, and with an apostrophe before what would run as a formula."""
    text = without_controls(text)
    return f"'{text}" if _FORMULA.match(text) and not _NOT_A_FORMULA.fullmatch(text) else text


def escaped_json(text: str) -> str:
    """The same JSON, with escapes for the controls that the standard lets stand."""
    return _LEFT_BY_JSON.sub(lambda control: f"\\u{ord(control[0]):04x}", text)
