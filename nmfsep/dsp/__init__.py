"""Signal processing: STFT, bands, masks, onsets, directions and spatial filters."""
