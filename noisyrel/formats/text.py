"""Reading users' text files in any usual encoding, and quoting their words in messages."""

import codecs
import difflib
import keyword
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from noisyrel.errors import InvalidInputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """The file's content, refused past `limit` bytes. `what` names it in messages: "study"."""
    try:
        with path.open("rb") as file:
            # A pipe has no size, so its content is counted as well.
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InvalidInputError(f"{path}: no such {what} file.{similar_file(path)}") from None
    except IsADirectoryError:
        raise InvalidInputError(f"{path} is a folder. Name the {what} file itself.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidInputError(f"{path}: cannot read this {what} file: {reason}.") from None
    if too_large or len(content) > limit:
        raise InvalidInputError(
            f"{path}: larger than the limit of {limit / 1e6:g} MB for a {what}. "
            "Check that this is the right file, or shorten it."
        )
    return content


def decode(content: bytes, path: Path) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # DOS editors end a file with Ctrl-Z.
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        # Nulls among text come from a logger or a crash. A binary file has other controls too.
        if not re.search("[\x01-\x08\x0e-\x19]", text):
            line = len((text[: text.index("\0")] + ".").splitlines())
            raise InvalidInputError(
                f"{path}, line {line}: there is a null character (NUL), which editors may not "
                "show. Check that nothing was lost there, and retype the line."
            )
    raise InvalidInputError(f"{path}: not a text file in a known encoding. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return ("utf-16-be",) if even > odd else ("utf-16-le",)
    return ("utf-8", "cp1252")


def quote(value: object, width: int = 60) -> str:
    """A user's value for a message: short, on one line, with control characters spelled out."""
    text = str(value)
    if len(text) > width:
        text = text[: width - 3] + "..."
    return f"'{printable(text)}'"


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def listing(names: Iterable[str], most: int = 20) -> str:
    names = [printable(name) for name in names]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    return f" Did you mean {quote(by_folded[nearest[0]])}?" if nearest else ""


def similar_file(path: Path) -> str:
    """Advice for a file that is missing."""
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    return did_you_mean(path.name, neighbours) or " Check the path."


def as_parameter(name: str) -> str:
    """Python normalises the names in its source, and `lambda` can only be spelled `lambda_`."""
    return canonical(name) + "_" * keyword.iskeyword(name)


def canonical(name: str) -> str:
    """The form in which names are compared: the micro sign is the Greek mu, as in Python."""
    return unicodedata.normalize("NFKC", name)
