"""The peer of `drums`: hpss.py SONG FOLDER."""

import sys

import librosa
import soundfile
from librosa.effects import hpss

audio, rate = librosa.load(sys.argv[1], sr=None, mono=False)
for name, stem in zip(("rest", "drums"), hpss(audio), strict=True):
    soundfile.write(f"{sys.argv[2]}/{name}.wav", stem.T, rate, "FLOAT")
