"""The settings of `verify`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class VerifyRequest:
    """`run_id` is that of one plan; without it, every plan is verified."""

    run_id: int | None = None
