"""Turns the bytes of a text file into a string."""

import codecs

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2], data[1:400:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None


def decode(data: bytes, origin: str, encoding: str = "utf-8") -> str:
    """The text without its byte-order mark. `encoding` applies unless the bytes show another."""
    encoding = evident_encoding(data) or encoding
    try:
        return data.decode(encoding)
    except UnicodeError:
        name = encoding.removesuffix("-sig").upper()
        raise ValueError(f"{origin} is not valid {name} text; save it as UTF-8") from None
