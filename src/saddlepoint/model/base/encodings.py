"""Bytes as text, whichever way Windows or a spreadsheet has saved them."""

import codecs
import re
from collections.abc import Iterable

from saddlepoint.model.base.diagnostics import fault

_SNIFFED = 200_000  # bytes that are searched for known words
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "cp850": "MS-DOS",
    "mac_roman": "Macintosh",
}
_MARKS = {
    **dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    **dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    codecs.BOM_UTF8: "utf-8",
}
# Western text has an accent here and there. Whole words of them, or signs inside words, come from another code page.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x82-\x89\xa3\xa5\xb3\xb9\xbf][a-z]|"
    rb"[a-z]\x9f|\xa3[\xe0-\xff]|[a-z]{3}[\xb9\xbf]|\bz\xb3|[0-9][ \xa0]?(?:z\xb3|K\xe8)"  # Łódź, zł and Kč
)
# East Asian text takes two bytes a sign, which look like a rare sign beside another, or like a short word.
_RARE, _HIGH = rb"[\x81-\x83\x86-\x89\x8b\x98\x9b\xa2\xa4-\xa6\xa8\xac\xaf\xb6\xb8]", rb"[\x81-\x9f\xa1-\xff]"
_TWO_BYTES = re.compile(
    rb"%b(?:%b|[@-Z^-z])|%b%b|%b{4}|(?<![A-Za-z\x80-\xff])[\xb1-\xfe][\xa1-\xfe](?![A-Za-z\x80-\xff])"
    % (_RARE, _HIGH, _HIGH, _RARE, _HIGH)
)


def encoding_of(data: bytes, expected: Iterable[str] = ()) -> str:
    """`expected` are words that the text should hold, which tell one code page from another."""
    if marked := next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None):
        return marked
    for encoding, high in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if 2 * high.count(0) > len(high) and data[:400].count(0) < 1.1 * high.count(0):
            return encoding
    if data.isascii() or b"\0" in data or _is_mostly_utf8(data):
        return "utf-8"
    words = [word.casefold() for word in expected if not word.isascii()][:50]
    texts = {page: data[:_SNIFFED].decode(page, "replace").casefold() for page in CODE_PAGES} if words else {}
    scores = {page: sum(word in text for word in words) for page, text in texts.items()}
    if any(scores.values()):
        return max(scores, key=lambda page: scores[page])
    return "utf-8" if _NOT_WESTERN.search(data) or _TWO_BYTES.search(data) else "cp1252"


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a stray byte is damage, and reading it all in a code page would garble every other accent."""
    text = data.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore"))


def decode(data: bytes, name: str, encoding: str = "", mend: str = "save the file again as UTF-8") -> str:
    """Text with plain line ends."""
    try:
        text = data.decode(encoding or encoding_of(data)).removeprefix("\ufeff")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise fault(f"line {line} of `{name}` is not {encoding.upper() or 'UTF-8'} text; {mend}.") from None
    except (LookupError, ValueError):
        raise fault(f"`{encoding}` is no encoding; use one such as `utf-8` or `cp1250`.") from None
    if "\0" in text:
        raise fault(f"`{name}` is not UTF-8 text; {mend}.")
    return re.sub(r"\r\r\n|\r\n?", "\n", text).removesuffix("\x1a")
