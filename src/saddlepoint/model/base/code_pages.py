"""Which code pages make words of a file's bytes, for the user to choose from."""

import re
import unicodedata

from saddlepoint.model.base.encodings import CODE_PAGES

_SAMPLED = 20_000  # bytes
_MOST_WORDS = 100
_MOST_OFFERS = 5
_LONGEST_SAMPLE = 20
_NEAR_BEST = 0.8
_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\s€£°–—’“”„«»（）、。・])+")
# The first bytes of the signs in daily use. Text in another code page scatters over the rare ones too.
_COMMON = {"cp932": (0x81, 0x98), "gbk": (0xB0, 0xD7), "cp950": (0xA4, 0xC6), "cp949": (0xB0, 0xC8)}


def offer_code_pages(data: bytes) -> list[tuple[str, str]]:
    """The likeliest first, each with a word as it reads there."""
    head = data if len(data) <= _SAMPLED else data[:_SAMPLED].rpartition(b"\n")[0]
    shares, samples = {}, {}
    for page in dict.fromkeys([*_COMMON, *CODE_PAGES]):
        try:
            words = [word for word in _WORD.findall(head.decode(page)) if not word.isascii()][:_MOST_WORDS]
        except UnicodeError:
            continue
        if likely := [word for word in words if _is_likely(word, page)]:
            shares[page], samples[page] = len(likely) / len(words), max(likely, key=len)[:_LONGEST_SAMPLE]
    least = _NEAR_BEST * max(shares.values(), default=0)
    ranked = sorted((page for page in shares if shares[page] >= least), key=lambda page: -shares[page])
    return [(page, samples[page]) for page in ranked[:_MOST_OFFERS]]


def _is_likely(word: str, page: str) -> bool:
    signs = [sign for sign in word if not sign.isascii()]
    if page in _COMMON:
        low, high = _COMMON[page]
        codes = [sign.encode(page, "replace") for sign in signs]
        is_spliced = bool(re.search(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", word))
        is_common = all(len(code) == 2 and low <= code[0] <= high for code in codes)
        return is_common and not is_spliced and (page != "gbk" or all(code[1] > 0xA0 for code in codes))
    are_latin = {unicodedata.name(sign, "").startswith("LATIN") for sign in signs}
    is_cased_well = word[1:] == word[1:].lower() or word.isupper()
    return word.isalpha() and is_cased_well and are_latin == {len(signs) < len(word)}
