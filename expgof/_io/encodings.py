"""From the bytes of a text file to its text."""

import codecs
import re
from collections.abc import Sequence

import charset_normalizer

from expgof._utils.notes import Note, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257",
    "cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850",
)  # fmt: skip
_SAMPLE = 200_000
# The letters beyond ASCII of one language after another, under the code page that holds them. In a
# wrong code page, a text's letters seldom all belong to one language.
_ALPHABETS = {
    "cp1252": "äöüß àâæçéèêëîïôœùûüÿ áéíñóúü áâãàçéêíóôõú àèéìòù åæøé åäöé",
    "cp1254": "çğıİöşüâîû",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_SYMBOLS = re.compile(r"[°µ²€£§±×·“”„‘’–—…«»®©™\xa0]|³(?![a-z])")


def decode(raw: bytes, encoding: str | None, names: Sequence[str], notes: list[Note]) -> str:
    """Return the text with plain line ends. `names` are words that the file should hold."""
    encoding = encoding or _unicode_form(raw)
    if encoding is None:
        encoding = _code_page(raw, names)
        notes.append(note("code page", encoding=encoding))
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not known; try utf-8 or cp1252.") from None
    except UnicodeError:
        raise ValueError(f"the file is not {encoding} text; give its --encoding.") from None
    if "\0" in text:
        raise ValueError("the file is not text; save it as CSV or xlsx, or give its --encoding.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every other byte of digits and punctuation is 0.
    even, odd = raw[:_SAMPLE:2].count(0), raw[1:_SAMPLE:2].count(0)
    if max(even, odd) > min(len(raw), _SAMPLE) / 5 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.isascii() or raw.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(raw: bytes, names: Sequence[str]) -> str:
    telling = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE]
    if (known := _by_names(raw, names) or _by_alphabet(telling)) is not None:
        return known
    # Accents among plain letters are Western far more often than a detector thinks.
    western = telling.decode("cp1252", "replace")
    if "\ufffd" not in western and not _has_run_of_accents(western):
        return "cp1252"
    best = charset_normalizer.from_bytes(telling, cp_isolation=list(_CODE_PAGES)).best()
    return "latin-1" if best is None else best.encoding


def _by_names(raw: bytes, names: Sequence[str]) -> str | None:
    """The name of a column, as the user typed it, is better evidence than statistics."""
    wanted = [name.strip().casefold() for name in names if not name.isascii()]
    if not wanted:
        return None
    for encoding in _CODE_PAGES:
        if all(map(raw[:_SAMPLE].decode(encoding, "replace").casefold().__contains__, wanted)):
            return encoding
    return None


def _by_alphabet(telling: bytes) -> str | None:
    # Cyrillic words have no ASCII letters, and ten letters make up two thirds of Russian.
    cyrillic = "".join(
        re.findall(r"\b[\u0400-\u0491]{3,}\b", telling.decode("cp1251", "replace"))
    ).lower()
    n_high = sum(byte > 127 for byte in telling)
    if len(cyrillic) > 0.7 * n_high and sum(map(cyrillic.count, "оеаинтсрвл")) > 0.5 * len(
        cyrillic
    ):
        return "cp1251"
    for encoding, alphabets in _ALPHABETS.items():
        text = _SYMBOLS.sub("", telling.decode(encoding, "replace"))
        letters = {letter for letter in text if not letter.isascii()}
        if any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets.split()):
            return encoding
    return None


def _has_run_of_accents(text: str) -> bool:
    return any(min(text[i : i + 3]) > "\x7f" for i in range(len(text) - 2))
