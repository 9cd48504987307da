"""Which encoding a text file is in."""

import codecs

SNIFF_BYTES = 4096
"""How much of a file's start `detect_encoding` wants."""

_MARKS = (
    # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = frozenset(map(chr, range(32))) - frozenset("\t\n\r\f\x1a")


def detect_encoding(head: bytes) -> str | None:
    """The codec for a file that begins with `head`, or None if it is not text.

    A file that is not Unicode is read as Windows-1252. Numbers and keys are ASCII in any code page,
    so the choice touches only titles and comments.
    """
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and b"\0" in head:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
        if head.count(0) < len(head) / 3:
            return None
    for codec in (encoding,) if encoding else ("utf-8", "cp1252"):
        errors = "replace" if codec == "cp1252" else "strict"
        try:
            text = codecs.getincrementaldecoder(codec)(errors).decode(head)
        except UnicodeError:
            continue
        return codec if _NOT_TEXT.isdisjoint(text) else None
    return None
