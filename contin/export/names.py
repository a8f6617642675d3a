"""Names as a paper prints them."""

import re
from collections.abc import Sequence

_SPELT = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
GREEK = {name: chr(ord("α") + place) for place, name in enumerate(_SPELT.split())}
GREEK |= {name.title(): letter.upper() for name, letter in GREEK.items()} | {"eps": "ε", "lam": "λ"}


def split_name(name: str) -> tuple[str, str]:
    """The stem, as a letter if it spells a Greek one, and the subscript: chi_1 is (χ, 1)."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if match is None:
        return name, ""
    return GREEK.get(match[1], match[1]), match[2] or match[3] or ""


def mode_names(modes: Sequence[tuple[int, ...]]) -> str:
    each = (str(mode[0] if len(mode) == 1 else tuple(mode)) for mode in modes)
    return f"mode{'s' * (len(modes) > 1)} {', '.join(each)}"


def letters(name: str) -> str:
    """In plain Unicode, for places where nothing is typeset."""
    stem, index = split_name(name)
    if len(stem) > 1:
        return name
    if index.isdigit():
        return stem + index.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return f"{stem}_{index}" if index else stem
