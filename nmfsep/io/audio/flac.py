"""A FLAC file's comments. libsndfile does not give the one that holds the channel mask."""

import re
from typing import IO

from nmfsep.io.audio.speakers import USUAL_MASKS
from nmfsep.io.audio.tags import MAX_TAG_BYTES, as_text, id3_size, kept_tags, read_id3
from nmfsep.source import Metadata

MASK_COMMENT = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_COMMENT_BLOCK, _LAST_BLOCK = 4, 0x80
_MAX_BLOCKS = _MAX_COMMENTS = 1000


def read_metadata(file: IO[bytes], channels: int) -> Metadata:
    file.seek(0)
    start = id3_size(file.read(10))  # some taggers put ID3 in front of anything
    file.seek(0)
    id3 = read_id3(file.read(min(start, MAX_TAG_BYTES)))
    comments = _comments(_comment_block(file, start))
    mask = USUAL_MASKS.get(channels, 0)
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", comments.get(MASK_COMMENT, "")):
        mask = int(comments[MASK_COMMENT], 16)
    return Metadata({**id3, **kept_tags(comments)}, mask)


def _comment_block(file: IO[bytes], start: int) -> bytes:
    position = start + len(b"fLaC")
    for _ in range(_MAX_BLOCKS):
        file.seek(position)
        header = file.read(4)
        if len(header) < 4:
            break
        size = int.from_bytes(header[1:])
        if header[0] & ~_LAST_BLOCK == _COMMENT_BLOCK:
            return file.read(size)
        if header[0] & _LAST_BLOCK:
            break
        position += 4 + size
    return b""


def _comments(block: bytes) -> dict[str, str]:
    """By name in capitals. Several of one name, as for two artists, are joined."""

    def number(position: int) -> int:
        return int.from_bytes(block[position : position + 4], "little")

    values: dict[str, list[str]] = {}
    position = 4 + number(0)  # past the encoder's name
    count, position = number(position), position + 4
    for _ in range(min(count, _MAX_COMMENTS)):
        end = position + 4 + number(position)
        name, _, value = as_text(block[position + 4 : end]).partition("=")
        values.setdefault(name.upper(), []).append(value)
        position = end
    return {name: "; ".join(several) for name, several in values.items()}
