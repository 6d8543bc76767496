"""One module a subject. Each imports its job inside the command, so that `--help` is quick."""
