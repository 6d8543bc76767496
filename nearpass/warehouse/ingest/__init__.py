"""From `formats` to the stores."""
