"""Finding the sources: by direction, by delays where there is no geometry, or live."""
