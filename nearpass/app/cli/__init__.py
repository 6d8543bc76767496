"""The `nearpass` command."""
