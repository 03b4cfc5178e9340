"""Plain frozen data that several commands, the files and the report share."""
