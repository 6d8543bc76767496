"""One package a job: its `request`, its `run`, and the `rows` that it stores."""
