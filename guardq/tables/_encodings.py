"""Text in any encoding."""

import codecs
import re

from guardq.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes) -> str:
    """With plain line ends, and without the marks at either end."""
    return re.sub(r"\r\n?", "\n", _decode(data).lstrip("\ufeff").rstrip("\x1a"))


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and start.count(0) * 4 > len(start):  # UTF-16 without its mark
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is broken {encoding} at byte {error.start}: save it again as UTF-8") from None
    # Numbers are ASCII in every legacy code page. A wrong guess can only garble a word, or the signs ± and ×.
    if not re.search(rb"[\x80-\xff]{2}|[\x81-\x9f][\x40-\x7e]", data):
        return data.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    guess = from_bytes(data, cp_isolation=["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"]).best()
    return str(guess) if guess else data.decode("cp1252", errors="replace")
