"""A released import path of `nearpass.simulate_night`."""

from nearpass import simulate_night

__all__ = ["simulate_night"]
