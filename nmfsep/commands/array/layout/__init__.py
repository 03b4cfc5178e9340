"""Where the microphones are, which channels carry them, and whether the recording agrees."""
