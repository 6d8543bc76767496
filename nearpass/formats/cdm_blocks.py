"""The keywords of a conjunction data message, in three blocks: the header's and each object's."""

import re
from dataclasses import dataclass, field

from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds import SIMULATED, Keyword
from nearpass.formats.columns import parse_number

# Originators put the size of the objects in comments, as version 1 has no keyword for it.
_SIZE_COMMENT = re.compile(
    r"((?:OPERATOR[ _]|COMBINED[ _])?(?:HBR|HARD[ _-]?BODY[ _]RADIUS)|EXCLUSION[ _]VOLUME[ _]RADIUS)"
    r" *[=:] *([-+.,\dE]*) *\[?(.*?)(?:(?<=m)et(?:er|re)s?)?\]?",
    re.IGNORECASE,
)
_SIZE_KEYS = {"H": "HBR", "O": "OPERATOR_HBR", "C": "COMBINED_HBR", "E": "EXCLUSION_VOLUME_RADIUS"}
_NO_VALUE = ("", "NAN", "NULL", "N/A", "NONE")
_LARGEST = 1e30


@dataclass
class Block:
    """The keywords of the header, or of one object."""

    title: str
    keywords: dict[str, Keyword] = field(default_factory=dict)
    clashes: dict[str, int] = field(default_factory=dict)

    def add(self, keyword: Keyword) -> None:
        # A keyword that we do not read may repeat, as CDRG_DRG does in an alternative covariance.
        if self.keywords.setdefault(keyword.key, keyword).value != keyword.value:
            self.clashes.setdefault(keyword.key, keyword.line)

    def has(self, key: str) -> bool:
        if key in self.clashes:
            raise NearpassError(f"{key} on line {self.clashes[key]} is the second of {self.title}")
        return key in self.keywords and self.keywords[key].value.upper() not in _NO_VALUE

    def optional(self, key: str) -> str | None:
        return self.keywords[key].value if self.has(key) else None

    def text(self, key: str) -> str:
        if not self.has(key):
            raise NearpassError(f"{self.title} has no {key}")
        return self.keywords[key].value

    def number(self, key: str, unit: str = "") -> float:
        text, (line, _, _, given) = self.text(key), self.keywords[key]
        if given and given.lower().replace("^", "**").replace(" ", "") != unit:
            raise NearpassError(f"{key} on line {line} is in [{given}], and a CDM has it in [{unit}]")
        try:
            value = parse_number(text)
        except NearpassError as error:
            raise NearpassError(f"{key} on line {line}: {error}") from None
        if abs(value) > _LARGEST:
            raise NearpassError(f"{key} on line {line} is too large")
        return value


def blocks_of(stream: list[Keyword]) -> list[Block]:
    blocks = [Block("the message")]
    for keyword in stream:
        if keyword.key == "OBJECT":
            blocks.append(Block(keyword.value.upper().replace(" ", "")[:20]))
        elif keyword.key != "COMMENT":
            if keyword.key and keyword.value:
                blocks[-1].add(keyword)
        elif size := _SIZE_COMMENT.fullmatch(keyword.value[:200]):
            blocks[-1].add(Keyword(keyword.line, _SIZE_KEYS[size[1][0].upper()], size[2], size[3]))
        elif keyword.value == SIMULATED:
            blocks[0].add(Keyword(keyword.line, SIMULATED, "yes"))
    if sorted(block.title for block in blocks[1:]) != ["OBJECT1", "OBJECT2"]:
        raise NearpassError(
            "a CDM needs one OBJECT = OBJECT1 and one OBJECT = OBJECT2; this may be cut short"
        )
    return [blocks[0], *sorted(blocks[1:], key=lambda block: block.title)]
