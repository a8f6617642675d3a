"""Where a figure goes. A path is checked before the work, and written only once it is done."""

import os
from collections.abc import Collection
from pathlib import Path

from contin.errors import ModelError
from contin.model.places import Place, printable, suggestion

Target = str | os.PathLike[str]
PICTURES = (".png", ".svg", ".pdf")


def check_target(path: Target, suffixes: Collection[str]) -> Path:
    """The path, if it has one of these suffixes and can be written; else a ModelError."""
    target = Path(os.path.expanduser(path))
    place, folder = Place(printable(os.fspath(path)) or "''"), target.parent
    if (suffix := target.suffix.lower()) not in suffixes:
        found = f"cannot write {suffix!r} files here" if suffix else "the name needs a suffix"
        raise place.error(found + suggestion(suffix, suffixes))
    if os.path.isdir(target):
        raise place.error("this is a folder")
    if not os.path.isdir(folder):
        raise place.error(f"there is no folder {str(folder)!r}")
    if not os.access(target if os.path.exists(target) else folder, os.W_OK):
        raise place.error("no permission to write here")
    return target


def write(target: Path, content: bytes) -> None:
    try:
        target.write_bytes(content)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"{printable(str(target))}: cannot be written: {cause}") from None
