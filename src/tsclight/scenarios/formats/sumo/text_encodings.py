"""Read XML in the encodings that SUMO's parser knows and Python's does not, such as GB2312 and Shift_JIS."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsclight.errors import TsclightError
from tsclight.scenarios.formats.cityflow.documents import shown

DECLARED = re.compile(rb"""(?:\xef\xbb\xbf)?<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([^"'>]{1,100})["']""")
UTF_32 = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    b"<\0\0\0": "utf-32-le",
    b"\0\0\0<": "utf-32-be",
}
"""By a file's first bytes."""
NATIVE = "utf-8", "iso-8859-1", "us-ascii"
WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "big5": "cp950"}
"""Under these names, Windows saves more characters than the standards have."""
NOT_FOR_FILES = "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"


def foreign_encoding(path: Path, start: bytes) -> str | None:
    """Python's name for the encoding of a file that starts so, or None if expat reads it as it is."""
    if not (declared := DECLARED.match(start)):
        return UTF_32.get(start[:4])
    if (name := declared[1].decode("latin-1")).lower() in NATIVE:
        return None
    try:
        codec = codecs.lookup({"windows-31j": "cp932"}.get(name.lower(), name)).name
        if codec not in NOT_FOR_FILES and "<".encode(codec):
            # A declaration that reads as ASCII is not in UTF-16, whatever it says.
            is_wrong = start.startswith(codecs.BOM_UTF8) or codec.startswith(("utf-16", "utf-32"))
            return "utf-8" if is_wrong else WIDER.get(codec, codec)
    except (LookupError, ValueError):
        pass
    raise TsclightError(f"{path}, line 1: its encoding, {shown(name)}, cannot be read. Save it as UTF-8.")


def as_utf8(path: Path, chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """The same text in UTF-8. An empty chunk ends the file."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for chunk in chunks:
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            raise TsclightError(
                f"{path}, line {line}: the text is not in the encoding that the file declares. "
                f"Save it as UTF-8, and declare that."
            ) from None
        line += text.count("\n")
        yield text.encode()
