"""Turns a file's bytes into text."""

import math

from .errors import InputError

WINDOWS_1252 = "Windows-1252"
_UNICODE = ("utf_8", "utf_16", "utf_32")
# UTF-16 without a byte-order mark would pass for UTF-8. The place of its first zero byte tells the byte order.
_UNMARKED = {0: ["utf_16_be", "utf_32"], 1: ["utf_16_le"]}


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of the encoding that was used.

    Args:
        data: UTF-8, UTF-16 or Windows-1252.
        encoding: The one to use instead, unless the bytes are Unicode, since one folder may hold files of both kinds.

    >>> decode("Größe".encode("cp1252")), decode("Łódź".encode("cp1250"), "cp1250")
    (('Größe', 'Windows-1252'), ('Łódź', 'cp1250'))
    """
    from charset_normalizer import from_bytes

    # A few names are too little for statistics. With a sample of one byte, the first encoding that fits all wins.
    candidates = _UNMARKED.get(data.find(0, 0, 2), [*_UNICODE, "cp1252"])
    match = from_bytes(data, 1, 1, math.inf, candidates, preemptive_behaviour=False).best()
    if match and match.encoding != "cp1252":
        text, name = str(match), "UTF-" + match.encoding.split("_")[1]
    else:
        name = encoding or WINDOWS_1252
        try:
            text = data.decode(name)
        except UnicodeError:
            raise InputError(
                f"the text is neither Unicode nor {name}; save it as UTF-8, or pass its --encoding, such as cp1250"
            ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), name
