"""Geometry files: a table, JSON, Acoular XML or an ODAS configuration."""

from nmfsep.io.geometry.reader import parse_geometry, read_geometry

__all__ = ["parse_geometry", "read_geometry"]
