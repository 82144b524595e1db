"""From bytes to text."""

import re
import unicodedata

import charset_normalizer

from bayes_tvarch.data.options import ReadError, flag, quoted
from bayes_tvarch.data.vocabulary import CURRENCY, familiarity, fold

# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKED = ("UTF-32-LE", "UTF-32-BE", "UTF-16-LE", "UTF-16-BE", "UTF-8")
_ZERO_BYTES = {"x0x0": "UTF-16-LE", "0x0x": "UTF-16-BE", "x000": "UTF-32-LE", "000x": "UTF-32-BE"}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950", "euc_jp"),
    *("cp1253", "cp1255", "cp1256", "iso8859_2", "iso8859_15", "koi8_r", "cp866", "cp850"),
    "mac_roman",
)
_HEAD = 20_000
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u061c"
_PLAIN = {
    **dict.fromkeys(_INVISIBLE, ""),
    **dict(zip("．－／：％٫٬", ".-/:%.'", strict=True)),
    **{chr(ord(zero) + digit): str(digit) for zero in "０٠۰०" for digit in range(10)},
    **dict.fromkeys("\u00a0\u2009\u202f\u3000", " "),
    **dict.fromkeys("\x85\u2028", "\n"),
}


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with plain digits and with \\n at the end of each line."""
    if encoding is not None:
        text = _decode_as(content, encoding)
    elif unicode := _unicode_encoding(content):
        text = content.decode(unicode, errors="replace").removeprefix("\ufeff")
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            _refuse_binary(content[:_HEAD].decode("latin-1"))
            encoding = _code_page(content)
            text = content.decode(encoding, errors="replace")
            notes.append(
                f"The text is not UTF-8 and is read as {encoding}; if names look wrong, "
                f"give {flag('encoding')}."
            )
    # Old tools end a file with Ctrl-Z, or fill its last block with zeros.
    text = plain(text.rstrip("\x1a\x00"))
    _refuse_binary(text[:_HEAD])
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\{\s*\"|\[\s*[\[{])", text[:200], re.IGNORECASE):
        raise ReadError(
            "this is a web page, XML or JSON, not a table; save the data as CSV or xlsx"
        )
    return text


def plain(text: str) -> str:
    """Text with ASCII digits and spaces, and without invisible marks."""
    if not text.isascii():
        for special, replacement in _PLAIN.items():
            text = text.replace(special, replacement)
    return text


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
        # Some codecs let through halves of characters, which nothing else can handle.
        text.encode()
        return text
    except LookupError:
        cause = f"{quoted(encoding)} is not the name of an encoding, such as utf-8 or cp1252"
    except UnicodeError:
        cause = f"the file is not in the encoding {quoted(encoding)}"
    raise ReadError(f"{cause}; change or leave out {flag('encoding')}")


def _unicode_encoding(content: bytes) -> str | None:
    for encoding in _MARKED:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, the zero bytes that go with ASCII digits show the width and byte order.
    head = content[:_HEAD]
    pattern = "".join("0" if head[at::4].count(0) > len(head) / 8 else "x" for at in range(4))
    return _ZERO_BYTES.get(pattern)


def _code_page(content: bytes) -> str:
    """A price file has too few letters for statistics, so the words it is known to use decide."""
    lines = (content[:_HEAD] + b"\n" + content[-_HEAD:].partition(b"\n")[2]).splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:40])[:4000]
    scores = {page: _plausibility(sample.decode(page, errors="replace")) for page in _CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    # Western text has its accented letters singly, among plain ones.
    if scores[best] > 0 or not re.search(rb"[\x80-\xff]{3}|([\x80-\xff].){3}", sample):
        return best
    guess = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best if guess is None else guess.encoding


def _plausibility(text: str) -> int:
    words = {word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    signs = set(re.findall(r"(?<=\d) ?([^\x00-\x7f])|([^\x00-\x7f]) ?(?=\d)", text))
    beside_digits = {before or after for before, after in signs} - {"¤"}
    return (
        sum(2 * len(word) * familiarity(word) for word in words if len(word) > 1)
        + sum(fold(word) in CURRENCY or word in "年月日년월일" for word in words)
        + sum(2 for sign in beside_digits if unicodedata.category(sign) in ("Sc", "Zs"))
        - 2 * ("\ufffd" in text)
    )


def _refuse_binary(head: str) -> None:
    controls = len(re.findall("[\x00-\x08\x0e-\x19]", head))
    if head.startswith("%PDF") or controls > 2 + 0.02 * len(head):
        raise ReadError("this is neither text nor a workbook; save the data as CSV or xlsx")
