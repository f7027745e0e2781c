"""One name for each security, whichever way its suffix is written.

The conventions are those of Nasdaq's table "Ticker Symbol Convention". Our name is the root, a dot
and the CMS suffix, which is also what FIX gives in tags 55 and 65.

                 CQS        CMS       Nasdaq   Ours
    Class B      BRK/B      BRK B     BRK.B    BRK.B
    Preferred C  BCpC       BC PRC    BC-C     BC.PRC
    Warrants A   XYZ/WS/A   XYZ WSA   XYZ+A    XYZ.WSA
"""

import re

_SYMBOL = re.compile(r"([A-Z]{1,6})([^A-Z0-9][^0-9]{0,15})")
# Only its case tells the CQS `p` of `BCpC` from the P of `BCPC`, which is another company.
_CQS = re.compile(r"(p[A-Z]?|r)?(?:[./][A-Z]+)*w?")
_CQS_MARKS = {"p": "PR", "r": "RT", "w": "WI", ".": "", "/": ""}
_NASDAQ = re.compile(r"(?:[-+][A-Z]?|\.[A-Z]|[=^!@~])?%?[*#$]?")
_NASDAQ_MARKS = {
    ".": "",
    "-": "PR",
    "+": "WS",
    "=": "U",
    "^": "RT",
    "!": "EC",
    "@": "PP",
    "~": "TEST",
    "%": "CV",
    "*": "CL",
    "#": "WI",
    "$": "WD",
}
_CMS = re.compile(r"(?:PR[A-Z]?|WS[A-Z]?|RT|EC|PP|TEST|[A-Z])?(?:CV)?(?:CL|WI|WD)?")
_SEPARATORS = re.compile(r"[ ./]")
# Nasdaq's trade reporting writes preferred C as $C, and some vendors as -PC.
_OTHER_PREFERRED = re.compile(r"(?:\$|-P)([A-Z])")


def security_name(symbol: str) -> str:
    """Return a stock's one name. What follows no known convention is only put in upper case."""
    upper = symbol.upper()
    if (cased := _SYMBOL.fullmatch(symbol)) and _CQS.fullmatch(cased[2]):
        suffix = _translated(cased[2], _CQS_MARKS)
        if _CMS.fullmatch(suffix):
            return f"{cased[1]}.{suffix}"
    if (parts := _SYMBOL.fullmatch(upper)) and (suffix := _cms_suffix(parts[2])):
        return f"{parts[1]}.{suffix}"
    return upper


def _cms_suffix(written: str) -> str:
    if _NASDAQ.fullmatch(written):
        return _translated(written, _NASDAQ_MARKS)
    joined = _SEPARATORS.sub("", written.removeprefix("-"))
    if _CMS.fullmatch(joined):
        return joined
    preferred = _OTHER_PREFERRED.fullmatch(written)
    return f"PR{preferred[1]}" if preferred else ""


def _translated(suffix: str, marks: dict[str, str]) -> str:
    return "".join(marks.get(character, character) for character in suffix)
