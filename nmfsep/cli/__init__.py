"""The command line: click subcommands built from the options, and the console."""
