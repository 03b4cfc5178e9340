"""The peer of `doa`, for two talkers: normmusic.py ROOM MICS_CSV."""

import sys

import numpy as np
import pyroomacoustics as pra
import soundfile

WINDOW = 512

audio, rate = soundfile.read(sys.argv[1])
positions = np.loadtxt(sys.argv[2], delimiter=",", skiprows=1)
spectra = pra.transform.stft.analysis(audio, WINDOW, WINDOW // 2, win=pra.hann(WINDOW))
localiser = pra.doa.NormMUSIC(positions[:, :2].T, rate, WINDOW, num_src=2)
localiser.locate_sources(spectra.transpose(2, 1, 0), freq_range=[300, 3500])
print(np.degrees(localiser.azimuth_recon))
