"""The largest inputs and option values that nmfsep accepts, all well above real use."""

from nmfsep.errors import InputError

MIN_RATE = 1_000  # Hz
MAX_RATE = 768_000  # Hz
MAX_CHANNELS = 64
MAX_SECONDS = 6 * 3600
MAX_START = 1_000_000  # seconds into a file
MAX_COMPONENTS = 512
MAX_RANK = 4096  # of one call of an engine
MAX_ITERATIONS = 100_000
MIN_WINDOW = 16  # samples
MAX_WINDOW = 65_536  # samples
MAX_WEIGHT = 10_000  # of a penalty
MAX_SNAPSHOTS = 50
MAX_RESTARTS = 100
MAX_SEED = 2**32 - 1
MAX_JOBS = 256
MAX_GEOMETRY_BYTES = 1 << 20
MAX_TEMPLATE_BYTES = 256 << 20  # unpacked
MAX_FEATURE_BYTES = 2 << 30  # what one analysis may hold of a whole recording
MAX_PEAK = 1e12  # times full scale; some programs store integer values in float files
MIN_APERTURE = 0.001  # metres between an array's farthest microphones
MAX_APERTURE = 100  # metres
MAX_SOURCES = 16
MAX_DIRECTIONS = 720
MAX_TEMPLATE_SECONDS = 10
MAX_TEMPLATE_FRAMES = 1000
MAX_EXAMPLE_SECONDS = 600
MAX_SCORE_BYTES = 64 << 20  # unpacked
MAX_MIDI_BYTES = 4_000_000
MAX_SCORE_NOTES = 150_000
MAX_XML_NOTES = 100_000
MAX_XML_TAGS = 4_000_000
MAX_PARTS = 64


def check_memory(size: float) -> None:
    """Refuse an analysis that would hold this many bytes."""
    if size > MAX_FEATURE_BYTES:
        raise InputError(
            f"its analysis would take {size / 2**30:.1f} GiB, and the limit is "
            f"{MAX_FEATURE_BYTES >> 30}. Use a longer --hop, a smaller model, or a part of it "
            "with --duration."
        )


def check_length(seconds: float, minutes: int | None, method: str, default_method: str) -> None:
    """Refuse more than the `minutes` of a method that holds the whole spectrogram."""
    if minutes and seconds > 60 * minutes:
        raise InputError(
            f"lasts {seconds / 60:.1f} minutes, and --method {method} ends at {minutes}. "
            f"Use --method {default_method}, or a part of it with --duration."
        )


def check_score_size(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(
            f"is too large: it has more than {limit:,} {unit}. "
            "Export one movement at a time, or fewer parts."
        )
