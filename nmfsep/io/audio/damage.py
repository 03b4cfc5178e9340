"""Telling from FFmpeg's failures and complaints whether a file is damaged, cut short or sound.

Trouble that more sound follows is damage. Trouble that none follows is a cut.
"""

import av.logging

from nmfsep.io.audio.container import BARE, BROADCASTS, STAMPED, Log
from nmfsep.io.audio.excerpt import cut_short, not_audio, seconds

# Formats whose header gives the length of the track itself, and not that of the whole file.
_STATE_LENGTH = ("mov", "mxf", "mp3", "wav", "w64", "aiff", "caf", "flac", "wv", "tta", "ape")
_SLACK = 0.1  # seconds by which a length may be off without a word


class Damage:
    def __init__(self, format: str, senders: tuple[str, ...], log: Log) -> None:
        """`senders` are the log's names for the file's reader and the track's decoder."""
        self._format, self._senders, self._log = format, senders, log
        self.first_at: float | None = None  # seconds on the file's clock
        self.bad_packets = self._good_packets = 0
        # FFmpeg also calls a packet corrupt at a join of broadcasts, and at the end of a piped CAF.
        self.trusts_corrupt_flag = format not in (*BROADCASTS, "caf")
        # In most formats a hole may be meant. In Ogg it is the only sign of a missing page.
        self.explains_holes = format == "ogg"
        # On opening, FFmpeg reads a short file whole, and of a long one both ends. What it says
        # then is often harmless, and counts only in these formats.
        self.is_cut = format in ("avi", "flv", "asf") and self._has_corrupt_packet()
        self._has_bad_end = self._take_complaint() and format in ("ogg", "matroska")
        self._is_pending = False  # whether there was trouble since the latest sound

    def note_packet(self, is_decoded: bool) -> None:
        self._good_packets += is_decoded
        self.bad_packets += not is_decoded
        if (self._log and self._take_complaint()) or not is_decoded:
            self._is_pending = True

    def note_sound(self, previous_end: float, matters: bool) -> None:
        if self._is_pending and matters and self.first_at is None:
            self.first_at = previous_end
        self._is_pending = False

    def check_is_audio(self) -> None:
        """Headerless PCM passes for MP3 now and then, but most of it cannot be decoded."""
        if self._format in BARE and 2 * self.bad_packets >= max(1, self._good_packets):
            raise not_audio()

    def warning(self, offset: float) -> str | None:
        """For sound that was lost so far. `offset` turns the file's clock into our seconds."""
        if self.first_at is None:
            return None
        time = seconds(max(0.0, self.first_at + offset))
        if self._format in STAMPED:
            return f"the file is damaged near {time}. What was lost there is silent."
        return f"the file is damaged near {time}. Sound was lost there, so later times may shift."

    def final_warning(self, end: float, claimed_end: float | None) -> str | None:
        """Once all is decoded, up to `end` seconds."""
        is_cut = self.is_cut or self._is_pending
        is_short = claimed_end is not None and end < claimed_end - _SLACK
        is_suspect = self._has_bad_end and self.first_at is None
        if claimed_end and is_short and (is_cut or is_suspect or self._format in _STATE_LENGTH):
            return cut_short(end, claimed_end)
        if is_cut:
            return f"the file is cut short: it breaks off at {seconds(end)}."
        if is_suspect:
            return "the file is damaged near its start. Sound may be lost, and times may shift."
        return None

    def _take_complaint(self) -> bool:
        """Whether the log has an error about this file or this track. Empties the log."""
        errors = [sender for level, sender, _ in self._log if level <= av.logging.ERROR]
        has_corrupt_packet = self._has_corrupt_packet()
        self._log.clear()
        if has_corrupt_packet and self.trusts_corrupt_flag:
            return True
        self.explains_holes |= has_corrupt_packet
        return any(sender in self._senders for sender in errors)

    def _has_corrupt_packet(self) -> bool:
        return any("Packet corrupt" in text for *_, text in self._log)
