"""Numbers as spreadsheets write them: `1,016.5`, `1.016,5`, `1 016,5`, `$45.73`."""

import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

CURRENCY = re.compile(
    r"(?:R|US)?[$€£¥₹￥元]|\b(?:USD|EUR|GBP|BRL|CNY|INR|AUD|CAD)\b", re.IGNORECASE
)

_GROUPING: dict[Mark, str] = {".": ",", ",": "."}
_FORMS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in _GROUPING.items()
}
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
_WITH_UNIT = re.compile(r"(.*?\d\.?)\s*((?![eE][-+]?\d)(?:[^\W\d_]|[\"″”%/]|'').*)")


def narrow(text: str) -> str:
    """Full-width digits, letters and signs, as East Asian keyboards type them, in ASCII."""
    return text.translate(_NARROW)


def split_unit(cell: str) -> tuple[str, str]:
    """`150 mm` gives `150` and `mm`. A currency is no unit."""
    text = CURRENCY.sub("", narrow(cell)).strip()
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def read_number(text: str, mark: Mark) -> float | None:
    """The value with this decimal mark, or None if the text cannot be read so."""
    text = re.sub(r"\s", " ", CURRENCY.sub("", narrow(text))).strip().replace("−", "-")
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The mark that some cells require and none contradicts."""
    required: set[Mark] = set()
    for cell in cells:
        readable = [mark for mark in _FORMS if read_number(cell, mark) is not None]
        if len(readable) == 1:
            required.add(readable[0])
    return required.pop() if len(required) == 1 else None
