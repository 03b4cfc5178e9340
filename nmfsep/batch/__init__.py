"""Running a command on files: finding inputs, workers, the cluster, skipping, the index."""
