"""Whether text that was decoded as Windows-1252 reads like a language that uses it.

Statistical detectors need paragraphs, and a table has a few names. So each word is tested alone.
"""

import re
from itertools import pairwise
from string import ascii_lowercase

# These are each language's letters beyond ASCII. Icelandic is left out, since Turkish text that
# is decoded wrongly has its letters.
_ALPHABETS = {
    "German": "äöüßé",
    "Swedish": "åäöé",
    "Danish and Norwegian": "æøåé",
    "French": "àâæçèéêëîïôœùûü",
    "Spanish": "áéíñóúü",
    "Portuguese": "áàâãçéêíóôõúü",
    "Catalan": "àçèéíïòóúü",
    "Italian": "àèéìòù",
    "Dutch": "éèëïöü",
    "Estonian and Finnish": "äöõüšž",
    # Other code pages have the same letters in these places, or rare ones.
    "any mixture": "áàâäãçéëíîóôöúüß",
}
_WORD_BEYOND_ASCII = re.compile(r"[A-Za-z\x80-\U0010ffff]*[^\0-\x7f][A-Za-z\x80-\U0010ffff]*")
# Spaces, dashes, apostrophes and the like may stand between words.
_BETWEEN_WORDS = re.compile("[\xa0\xad\u2013\u2014\u2019\u2026\xb7\xb4\xd7]|^\u2018")
_AROUND_WORDS = "“”„«»¿¡•™©®°ºª€§"
_SIGNS_AND_UNITS = re.compile("[£¥±µ¼½¾÷]|c?m[²³]|[¼½¾]h|µ[gms]")
# No Western word has these letters in these places, or three accents in a row with none doubled.
_MISPLACED = re.compile("ì.|ù.|^ß|ñ$|[^\0-\x7f]{3}(?<!ää.)(?<!öö.)(?<!éé.)")


def odd_word(text: str) -> re.Match[str] | None:
    """Find the first word that fits no Western language."""
    for match in _WORD_BEYOND_ASCII.finditer(text):
        parts = (part.strip(_AROUND_WORDS) for part in _BETWEEN_WORDS.split(match[0]))
        if not all(map(_is_western, parts)):
            return match
    return None


def _is_western(word: str) -> bool:
    if word.isascii() or _SIGNS_AND_UNITS.fullmatch(word):
        return True
    if len(word) > 1 and not any(map(str.isascii, word)):
        return False  # A word of another script turns into accented letters throughout.
    if _has_an_accented_capital_inside(word) or _MISPLACED.search(word.lower()):
        return False
    letters = set(word.lower()) - set(ascii_lowercase)
    return any(letters.issubset(alphabet) for alphabet in _ALPHABETS.values())


def _has_an_accented_capital_inside(word: str) -> bool:
    return any(
        before.islower() and letter.isupper() and not letter.isascii()
        for before, letter in pairwise(word)
    )
