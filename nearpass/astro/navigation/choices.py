"""The named choices of a fit to images. The command line imports them, so this module stays light."""

from enum import StrEnum


class Optimiser(StrEnum):
    BOTH = "both"
    NELDER_MEAD = "nelder-mead"
    GAUSS_NEWTON = "gauss-newton"


class Simplex(StrEnum):
    """What spreads the first vertices: errors of injection alone, or the largest timing offset too."""

    INJECTION = "injection"
    TIMING = "timing"


class Frame(StrEnum):
    """The frame of a state given as the first guess."""

    GCRS = "gcrs"
    ITRF = "itrf"
