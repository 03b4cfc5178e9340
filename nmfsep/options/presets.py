"""The arrays that `--mics` knows by name. Their coordinates are in `nmfsep.data.presets`."""

PRESETS = {
    "respeaker-usb": "ReSpeaker USB Mic Array v2, channels 2-5 of 6",
    "respeaker-4": "ReSpeaker 4-Mic HAT, 4 channels",
    "respeaker-6": "ReSpeaker 6-Mic HAT, channels 1-6 of 8",
    "uma-8": "miniDSP UMA-8, channels 1-7 of 8",
    "matrix-creator": "MATRIX Creator, 8 channels",
    "matrix-voice": "MATRIX Voice, 8 channels",
    "ps-eye": "PlayStation Eye, 4 channels",
    "kinect": "Kinect for Xbox 360, 4 channels",
}


def is_preset(name: str) -> bool:
    """A file of the same name can be given as ./NAME."""
    return name.lower() in PRESETS
