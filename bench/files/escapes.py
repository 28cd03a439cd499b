"""Users' text, made harmless where a control character would act or is not allowed."""

import re

# Tabs and line feeds stay. The marks that turn the direction of writing could reorder a line.
_CONTROLS = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""Spell out each control character, so that an escape becomes the four letters ``\x1b``."""
    return _CONTROLS.sub(lambda control: ascii(control[0]).strip("'"), text)
