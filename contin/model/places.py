"""Where something stands in the input, and the messages that point there."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from contin.errors import ModelError

_EXCERPT = 36  # characters shown on each side of a mistake


@dataclass(frozen=True)
class Place:
    """A file (or another origin, such as an option), a line in it and the entry on that line."""

    origin: str
    line: int | None = None
    entry: str = ""

    def __str__(self) -> str:
        parts = (self.origin, self.line and f"line {self.line}", printable(self.entry[:80]))
        return ", ".join(part for part in parts if part)

    def error(self, cause: str, text: str = "", at: int | None = None) -> ModelError:
        """The error to raise; with `at`, it shows `text` with a caret under that character."""
        message = f"{self}: {cause}"
        if at is not None and text.strip():
            start = max(0, at - _EXCERPT)
            before = ("..." if start else "") + printable(text[start:at])
            after = printable(text[at : at + _EXCERPT]) + ("..." if text[at + _EXCERPT :] else "")
            message += f"\n    {before}{after}\n    {' ' * len(before)}^"
        return ModelError(message)


def printable(text: str) -> str:
    """The text on one line, without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely one, or else a few that exist."""
    known = list(choices)
    for choice in known:
        if choice.casefold() == word.casefold():
            return f"; did you mean {choice!r}? Upper and lower case differ"
    if close := closest(word, known):
        return f"; did you mean {close!r}?"
    if not known:
        return ""
    return f"; choose from {', '.join(known[:20])}{', ...' if known[20:] else ''}"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells."""
    folded = {choice.casefold(): choice for choice in choices if len(choice) <= 100}
    word = word[:100].casefold()
    matches = get_close_matches(word, folded)
    matches.sort(key=lambda match: sorted(match) != sorted(word))  # swapped letters first
    return folded[matches[0]] if matches else None
