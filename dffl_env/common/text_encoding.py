"""Turns a file's bytes into text."""

import codecs
import math

from .errors import InputError

WINDOWS_1252 = "Windows-1252"
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_UNICODE = ("utf_8", "utf_16", "utf_32")
# UTF-16 without a byte-order mark would pass for UTF-8. The place of its first zero byte tells the byte order.
_UNMARKED = {0: ["utf_16_be", "utf_32"], 1: ["utf_16_le"]}


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of the encoding that was used.

    Args:
        data: UTF-8, UTF-16 or Windows-1252.
        encoding: The one to use instead, unless the bytes begin with a byte-order mark.

    >>> decode("Größe".encode("cp1252")), decode("Łódź".encode("cp1250"), "cp1250")
    (('Größe', 'Windows-1252'), ('Łódź', 'cp1250'))
    """
    from charset_normalizer import from_bytes

    if encoding and not data.startswith(_BYTE_ORDER_MARKS):
        try:
            text, name = data.decode(encoding), encoding
        except UnicodeError:
            raise InputError(f"the text is not {encoding}; save it as UTF-8, or name its true encoding") from None
    else:
        # A few names are too little for statistics. With a sample of one byte, the first encoding that fits all wins.
        candidates = _UNMARKED.get(data.find(0, 0, 2), [*_UNICODE, "cp1252"])
        if (match := from_bytes(data, 1, 1, math.inf, candidates, preemptive_behaviour=False).best()) is None:
            advice = "save it as UTF-8, or for a table pass its --encoding, such as cp1250"
            raise InputError(f"the text is neither Unicode nor {WINDOWS_1252}; {advice}")
        text, name = str(match), WINDOWS_1252 if match.encoding == "cp1252" else "UTF-" + match.encoding.split("_")[1]
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), name
