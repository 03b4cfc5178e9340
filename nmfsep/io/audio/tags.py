"""Artist, album and title as text, and the ID3 tag that holds them in MP3 and WAV files."""

import re
from collections.abc import Iterator, Mapping

from nmfsep.source import Tags

MAX_TAG_BYTES = 1 << 24  # read of one block of tags, which may hold pictures
_MAX_CHARACTERS = 500
# The names that formats give each tag, the best first.
_SYNONYMS = {
    "title": ("title", "com.apple.quicktime.title"),
    "artist": ("artist", "com.apple.quicktime.artist", "author", "album_artist", "albumartist"),
    "album": ("album", "com.apple.quicktime.album"),
}
_ID3_FRAMES = {"title": b"TIT2", "artist": b"TPE1", "album": b"TALB"}
_ID3_V22_FRAMES = {"title": b"TT2", "artist": b"TP1", "album": b"TAL"}
_ID3_ENCODINGS = {b"\1": "utf-16", b"\2": "utf-16-be"}  # the others are bytes for `as_text`


def kept_tags(found: Mapping[str, str]) -> Tags:
    """Those of a file's tags that stems carry, each as one line."""
    by_name = {name.lower(): _one_line(value) for name, value in found.items()}
    tags = {}
    for tag, names in _SYNONYMS.items():
        if values := [by_name[name] for name in names if by_name.get(name)]:
            tags[tag] = values[0]
    return tags


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f\ufeff]+", " ", text).strip()[:_MAX_CHARACTERS]


def as_text(content: bytes) -> str:
    """Text whose encoding is not stated: UTF-8 if it can be, or else Windows' Western one."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def id3_size(head: bytes) -> int:
    """Bytes in the ID3v2 tag that `head` begins with, or 0."""
    if not re.match(rb"ID3[\2-\4]\0.[\0-\x7f]{4}", head, re.DOTALL):
        return 0
    return 10 + _seven_bit_number(head[6:10])


def read_id3(tag: bytes) -> Tags:
    """Of an ID3v2 tag. For WAV files, so that they need not wait for PyAV's import."""
    if not id3_size(tag):
        return {}
    frames = dict(_id3_frames(tag))
    found = {}
    for name, frame in (_ID3_V22_FRAMES if tag[3] == 2 else _ID3_FRAMES).items():
        content = frames.get(frame, b"")
        if encoding := _ID3_ENCODINGS.get(content[:1]):
            text = content[1:].decode(encoding, "ignore")
        else:
            text = as_text(content[1:])
        found[name] = text.strip("\0").replace("\0", "; ")
    return kept_tags(found)


def _id3_frames(tag: bytes) -> Iterator[tuple[bytes, bytes]]:
    version, flags, body = tag[3], tag[5], tag[10 : id3_size(tag)]
    number = _seven_bit_number if version == 4 else int.from_bytes
    width, header = (3, 6) if version == 2 else (4, 10)
    if flags & 0x80 and version < 4:  # "unsynchronised": a zero follows each 0xFF
        body = body.replace(b"\xff\0", b"\xff")
    position = 0
    if flags & 0x40:  # an extended header, whose size counts itself only in version 4
        position = number(body[:4]) + (4 if version == 3 else 0)
    while position + header <= len(body) and body[position]:
        start = position + header
        end = start + number(body[position + width : position + 2 * width])
        if version == 2 or not body[start - 1]:  # neither compressed nor encrypted
            yield body[position : position + width], body[start:end]
        position = end


def _seven_bit_number(content: bytes) -> int:
    return sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(content)))


def id3_tag(tags: Tags) -> bytes:
    """Version 2.3 in UTF-16, which holds any script and which the most players read."""
    body = b""
    for name, value in tags.items():
        content = b"\1\xff\xfe" + value.encode("utf-16-le")
        body += _ID3_FRAMES[name] + len(content).to_bytes(4) + bytes(2) + content
    size = bytes(len(body) >> 7 * place & 127 for place in (3, 2, 1, 0))
    return b"ID3\3\0\0" + size + body
