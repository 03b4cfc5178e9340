"""The quickest peer of `separate-array`, for two talkers: auxiva.py ROOM FOLDER."""

import sys

import pyroomacoustics as pra
import soundfile

WINDOW, HOP = 2048, 512

audio, rate = soundfile.read(sys.argv[1])
taper = pra.hann(WINDOW)
dual = pra.transform.stft.compute_synthesis_window(taper, HOP)
spectra = pra.transform.stft.analysis(audio, WINDOW, HOP, win=taper)
parts = pra.bss.auxiva(spectra, n_src=2, n_iter=50)
for number, stem in enumerate(pra.transform.stft.synthesis(parts, WINDOW, HOP, win=dual).T, 1):
    soundfile.write(f"{sys.argv[2]}/source_{number}.wav", stem, rate, "FLOAT")
