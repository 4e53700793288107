"""Reading a user's file: its size, its bytes and their encoding."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from wdnopt_core.errors import InputError, suggest

MEGABYTE = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path, what: str, most_megabytes: int) -> bytes:
    """The file's bytes, or an input error that says why not."""
    try:
        if not path.is_file():
            siblings = [p.name for p in path.parent.glob(f"*{path.suffix}") if p.is_file()]
            fix = suggest(path.name, siblings) if siblings else "Check the path."
            state = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"the {what} {path} {state}. {fix}")
        if (size := path.stat().st_size / MEGABYTE) > most_megabytes:
            raise InputError(
                f"the {what} {path} has {size:,.0f} MB, over the limit of {most_megabytes} MB. "
                "Check that it is the right file."
            )
        return path.read_bytes()
    except OSError as error:
        is_locked = isinstance(error, PermissionError)
        advice = " If it is open in another program, close it." if is_locked else ""
        raise InputError(f"the {what} {path} cannot be read: {error.strerror}.{advice}") from None


@dataclass(frozen=True)
class Text:
    """Decoded text that can be encoded again as it was, byte-order mark included."""

    content: str
    encoding: str
    mark: bytes = b""

    def encode(self, content: str) -> bytes:
        return self.mark + content.encode(self.encoding, "surrogateescape")

    @staticmethod
    def decode(data: bytes) -> "Text":
        """By its mark; else UTF-16, UTF-8, GBK or cp1252, whichever fits. No byte is lost."""
        mark, declared = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", ""))
        body = data[len(mark) :]
        for encoding in filter(None, (declared or _unmarked_utf16(body), "utf-8")):
            try:
                return Text(body.decode(encoding), encoding, mark)
            except UnicodeDecodeError:
                continue
        encoding = "gbk" if _looks_chinese(body) else "cp1252"
        return Text(body.decode(encoding, "surrogateescape"), encoding, mark)


def _unmarked_utf16(data: bytes) -> str:
    sample = data[:400]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def _looks_chinese(data: bytes) -> bool:
    """Accented Latin can decode as GBK too, but it then gives lone characters inside words."""
    try:
        text = data.decode("gbk")
    except UnicodeDecodeError:
        return False
    wide = re.findall(r"[^\x00-\x7f]", text)
    latin = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])", text)
    common = len("".join(wide).encode("gb2312", "ignore")) // 2
    return len(latin) < len(wide) / 2 and common > 0.8 * len(wide)
