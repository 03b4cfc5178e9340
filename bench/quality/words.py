"""Word error of Whisper on the stems, against its own transcript of each source alone.

Needs the `words` extra, and downloads openai/whisper-base. nmfsep itself never uses it.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import jiwer
import numpy as np
import soxr
from transformers import pipeline

import nmfsep
from bench.metrics import matched_snrs
from bench.quality.cases import array_cases
from bench.quality.table import Score
from nmfsep.typing import Floats

_MODEL, _RATE = "openai/whisper-base", 16_000
_DECODING = {"language": "en", "num_beams": 1, "max_new_tokens": 60}  # it can loop on a mixture


def word_scores(folder: Path) -> Iterator[Score]:
    recogniser = pipeline("automatic-speech-recognition", _MODEL, device="cpu")

    def transcript(audio: Floats, rate: int) -> str:
        samples = soxr.resample(audio, rate, _RATE).astype(np.float32)
        text = recogniser(samples / (abs(samples).max() + 1e-9), generate_kwargs=_DECODING)["text"]
        return " ".join(re.findall(r"[a-z0-9']+", text.lower()))

    for case in array_cases(folder):
        if not len(case.images):
            continue
        count = len(case.images)
        result = nmfsep.separate_array(case.mix, case.rate, mics=case.mics, sources=count)
        stems = list(result.stems.values())[:-1]
        references = [transcript(image, case.rate) for image in case.images]
        heard = {"mixture": [transcript(case.mix[:, 0], case.rate)] * count}
        if len(stems) == count:
            order = matched_snrs(case.images, stems)[1]
            heard["refined"] = [transcript(stems[index], case.rate) for index in order]
        for method in ("mixture", "refined"):
            error = jiwer.wer(references, heard.get(method, [""] * count))
            yield Score("word error", case.name, method, "% of words", 100 * error)
