"""`python -m nearpass` is the `nearpass` command."""

from nearpass.app.cli.main import command

command()
