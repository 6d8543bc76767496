"""Connections, locks, migrations, runs, and the sandbox for queries."""
