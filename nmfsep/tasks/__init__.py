"""One pipeline per subcommand: a source in, a fitted model out. No files, no printing."""
