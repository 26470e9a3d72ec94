"""Which Windows code page a file is in. Nothing in the bytes says, so this is a guess."""

import re
from contextlib import suppress

_SAMPLE = 20_000

# The frequent letters of each page's languages. Among equal scores, the first listed wins.
_LATIN = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœµ€–—‘’“”°×«»\xa0",
    "cp1254": "âçğıiöşü–—\xa0",
    "cp1250": "áäéíóôöúüýąćčďęěłľńňőřśšťůűźżžăâîşţ–—\xa0",
}
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчі",
    "cp1253": "αοιετσνηυρπκμλωςδγάέίόή",
    "cp1255": "יוהאלרמתבשנעדםקס",
    "cp1256": "اليمونرتبةعدسهفقكخح",
}
# The two-byte codes of each page's frequent characters.
_FREQUENT_CODES = {
    "cp932": rb"[\x81-\x83\x88-\x97].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp936": rb"[\xa1\xa3\xa8\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6].",
}


def likeliest(data: bytes) -> str | None:
    """Return the code page in which the bytes look most like words, or None if none fits."""
    scores = {}
    for page in (*_LATIN, *_ALPHABETS, *_FREQUENT_CODES):
        with suppress(UnicodeDecodeError):
            scores[page] = _score(data.decode(page), page)
    return max(scores, key=scores.__getitem__, default=None)


def _score(text: str, page: str) -> float:
    """Return the share of the characters beyond ASCII that are usual where they stand."""
    usual = total = 0
    for run in re.finditer(r"[^\0-\x7f]+", text):
        letters = run[0][:_SAMPLE]
        neighbours = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        in_latin_word = any(map(str.isalpha, neighbours))
        if page in _FREQUENT_CODES:
            codes = (letter.encode(page, errors="replace") for letter in letters)
            usual += sum(bool(re.fullmatch(_FREQUENT_CODES[page], code)) for code in codes)
        elif page in _LATIN and len(letters) <= (4 if in_latin_word else 1):
            usual += sum(letter.lower()[0] in _LATIN[page] for letter in letters)
        elif page in _ALPHABETS and not in_latin_word and _is_cased_like_a_word(letters):
            usual += sum(letter.lower() in _ALPHABETS[page] for letter in letters)
        if (total := total + len(letters)) >= _SAMPLE:
            break
    return usual / max(total, 1)


def _is_cased_like_a_word(letters: str) -> bool:
    return letters.isupper() or letters[1:] == letters[1:].lower()
