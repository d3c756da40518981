"""The `oofa` command: one thin module for each subcommand."""
