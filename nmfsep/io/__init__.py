"""Files in and out: audio, geometry, tables, MIDI, templates and the result folder."""
