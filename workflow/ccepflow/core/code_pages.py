"""Text in a Windows code page that nothing names, and that may have been read in another."""

from contextlib import suppress

# One for each script, so that the same letter never has two bytes that are both tried.
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "gbk", "cp949", "cp950",
)  # fmt: skip
_TO_WESTERN = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
_FROM_WESTERN = {ord(letter): byte for byte, letter in _TO_WESTERN.items()}


def decode_western(content: bytes) -> str:
    """As Windows does it: the five bytes that cp1252 lacks are kept, so none is lost."""
    return content.decode("latin-1").translate(_TO_WESTERN)


def possible_bytes(text: str) -> dict[str, bytes]:
    """What a file may have held for this text, by code page."""
    found = {}
    with suppress(UnicodeError):
        found["cp1252"] = text.translate(_FROM_WESTERN).encode("latin-1")
    for page in (*CODE_PAGES[1:], "utf-8"):
        with suppress(UnicodeError):
            found[page] = text.encode(page)
    return found


def may_be_misread(label: str) -> bool:
    """Readers take a label that is no UTF-8 for Latin-1."""
    return not label.isascii() and max(label) <= "\xff"


def reread(labels: list[str], page: str) -> list[str]:
    """The labels of one file in the code page that they were written in. Raises UnicodeError."""
    if not any(map(may_be_misread, labels)):
        return labels
    # Two bytes of another code page can be valid UTF-8 by chance.
    return [label.encode("latin-1" if may_be_misread(label) else "utf-8").decode(page) for label in labels]
