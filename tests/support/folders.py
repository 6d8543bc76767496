"""Where the checkout and the real data are."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("NEARPASS_DATA") or ROOT.parent / "shared" / "data").absolute()
