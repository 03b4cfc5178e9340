"""The command line: one module per subcommand, shared options and the batch runner."""
