"""Whether text that was decoded as Windows-1252 reads like a language that uses it.

Statistical detectors need paragraphs, and a table has a few names. So each word is tested alone.
"""

import re
from itertools import pairwise

# The last has the letters that other code pages share, or rarely turn into.
# Icelandic's own letters are left out: they are what Turkish turns into.
_ALPHABETS = (
    *("äöüßé", "åäöé", "æøåé", "àâæçèéêëîïôœùûü", "áéíñóúü", "áàâãçéêíóôõúü", "àçèéíïòóúü"),
    *("àèéìòù", "éèëïöü", "äöõüšž", "áàâäãçéëíîóôöúüß"),
)
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]*[^\0-\x7f][A-Za-z\x80-\U0010ffff]*")
_BETWEEN_WORDS = re.compile("[\xa0\xad\u2013\u2014\u2019\u2026\xb7\xb4\xd7]|^\u2018")
_AROUND_WORDS = "\u201c\u201d\u201e\xab\xbb\xbf\xa1\u2022\u2122\xa9\xae\xb0\xba\xaa\u20ac\xa7"
_SIGNS = re.compile("[\xa3\xa5\xb1\xb5\xbc-\xbe\xf7]|c?m[\xb2\xb3]|[\xbc-\xbe]h|\xb5[gms]")
_MISPLACED = re.compile("ì.|ù.|^ß|ñ$|[^\0-\x7f]{3}(?<!ää.)(?<!öö.)(?<!éé.)")


def odd_word(text: str) -> re.Match[str] | None:
    for match in _WORD.finditer(text):
        parts = (part.strip(_AROUND_WORDS) for part in _BETWEEN_WORDS.split(match[0]))
        if not all(map(_is_western, parts)):
            return match
    return None


def _is_western(word: str) -> bool:
    if word.isascii() or _SIGNS.fullmatch(word):
        return True
    lower = word.lower()
    letters = set(lower) - set("abcdefghijklmnopqrstuvwxyz")
    capital_inside = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    has_plain_letters = len(word) == 1 or any(map(str.isascii, word))
    in_one_language = any(letters <= set(alphabet) for alphabet in _ALPHABETS)
    return (
        in_one_language
        and has_plain_letters
        and not capital_inside
        and not _MISPLACED.search(lower)
    )
