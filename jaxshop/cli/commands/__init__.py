"""The subcommands. Those that do one kind of job share a file."""
