"""What is stored, how fresh it is, and what is coming."""

from nearpass.app.dashboard import data, layout

if not data.has_rows("runs"):
    layout.stop_empty("Overview", "Nothing is stored yet. Load a catalogue:", "nearpass ingest FILE")
layout.title("Overview", f"{data.first_row('select count(*) as runs from runs')['runs']} runs are stored.")
