"""The Python functions: arrays in, frozen results out."""
