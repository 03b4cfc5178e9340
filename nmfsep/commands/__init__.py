"""One folder for each command. Only that folder knows the command's options and results."""
