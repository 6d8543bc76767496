"""The `states` command."""
