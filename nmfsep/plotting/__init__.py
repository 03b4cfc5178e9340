"""What the commands' figures share."""
