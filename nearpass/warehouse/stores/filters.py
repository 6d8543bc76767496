"""Narrowing a catalogue to the kinds of object that a user wants."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools
from nearpass.astro.errors import NearpassError
from nearpass.formats.satcat import OBJECT_TYPES, SIZES, TYPE_CODES
from nearpass.formats.spelling import suggestion
from nearpass.warehouse.stores.catalogue import Catalogue

REGIMES = ("LEO", "MEO", "GEO", "HEO")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TargetFilter:
    """An object passes if, in each field that lists any values, it has one of them.

    Values may be in any letter case and separated by commas, and types may be SATCAT's codes, such as R/B.
    """

    object_types: tuple[str, ...] = ()
    owners: tuple[str, ...] = ()
    sizes: tuple[str, ...] = ()
    regimes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        types = [value.lower().replace("-", " ").replace("_", " ") for value in _split(self.object_types)]
        cleaned = {
            "object_types": _among("type", [TYPE_CODES.get(value, value) for value in types], OBJECT_TYPES),
            "owners": tuple(sorted({value.upper() for value in _split(self.owners)})),
            "sizes": _among("size", map(str.lower, _split(self.sizes)), SIZES),
            "regimes": _among("regime", map(str.upper, _split(self.regimes)), REGIMES),
        }
        for name, values in cleaned.items():
            object.__setattr__(self, name, values)

    def __str__(self) -> str:
        return ", ".join(f"{column} {' or '.join(values)}" for column, values in self._wanted().items())

    def mask(self, catalogue: Catalogue) -> Bools:
        """Which objects pass. One that SATCAT does not list has the type `unknown`, and no owner or size."""
        frame, wanted = catalogue.frame, self._wanted()
        for column in wanted:
            if frame[column].is_null().all():
                raise NearpassError(
                    f"No object here has a known {column.replace('_', ' ')}; that comes from a SATCAT. Load one "
                    "with `nearpass fetch celestrak --satcat` or `nearpass ingest FILE`."
                )
        if self.owners:
            _among("owner", self.owners, frame["owner"].drop_nulls().unique().sort().to_list())
        frame = frame.with_columns(pl.col("object_type").fill_null("unknown"), passes=True)
        tests = (pl.col(column).is_in(values).fill_null(False) for column, values in wanted.items())
        return frame.select(pl.all_horizontal("passes", *tests)).to_series().to_numpy(writable=True)

    def unknown(self, catalogue: Catalogue) -> Bools:
        """Which objects fail only because SATCAT does not say what they are."""
        passes, may_pass = pl.repeat(True, pl.len()), pl.repeat(True, pl.len())
        for column, values in self._wanted().items():
            value = pl.col(column).fill_null("unknown")
            passes, may_pass = passes & value.is_in(values), may_pass & value.is_in((*values, "unknown"))
        return catalogue.frame.select(may_pass & ~passes).to_series().to_numpy()

    def warn_of_unknown(self, catalogue: Catalogue, observers: Sequence[int | str]) -> None:
        dropped = ~self.mask(catalogue) & ~np.isin(catalogue.norad_ids, observers)
        if unknown := int((dropped & self.unknown(catalogue)).sum()):
            fields = " or ".join(name.removeprefix("object_") for name in self._wanted() if name != "regime")
            log.warning(
                f"The filter drops {dropped.sum():,} of {len(catalogue):,} objects, {unknown:,} of them only because "
                f"their {fields} is unknown. Load a fuller SATCAT with `nearpass fetch celestrak --satcat`."
            )

    def _wanted(self) -> dict[str, tuple[str, ...]]:
        fields = {
            "object_type": self.object_types,
            "owner": self.owners,
            "size": self.sizes,
            "regime": self.regimes,
        }
        return {column: values for column, values in fields.items() if values}


def _split(values: Sequence[str] | None) -> list[str]:
    listed = [values] if isinstance(values, str) else values or []
    return [part.strip() for value in listed for part in value.split(",") if part.strip()]


def _among(what: str, values: Iterable[str], known: Sequence[str]) -> tuple[str, ...]:
    chosen = tuple(sorted(set(values)))
    for value in chosen:
        if value not in known:
            raise NearpassError(f"No object has the {what} {value!r}. {suggestion(value, known)}")
    return chosen
