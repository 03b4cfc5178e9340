"""Scores, from MIDI and MusicXML files."""
