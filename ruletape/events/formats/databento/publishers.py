"""The venue behind each of Databento's publisher ids."""

from typing import Final

OPRA: Final = "OPRA"
CONSOLIDATED: Final = "consolidated"
CONSOLIDATORS: Final = (CONSOLIDATED, OPRA, "DBEQ", "EQUS")

_OPRA_IDS: Final = {
    "AMXO": 20,
    "XBOX": 21,
    "XCBO": 22,
    "EMLD": 23,
    "EDGO": 24,
    "GMNI": 25,
    "XISX": 26,
    "MCRY": 27,
    "XMIO": 28,
    "ARCO": 29,
    OPRA: 30,
    "MPRL": 31,
    "XNDQ": 32,
    "XBXO": 33,
    "C2OX": 34,
    "XPHL": 35,
    "BATO": 36,
    "MXOP": 37,
    "SPHR": 61,
}
_OTHER_IDS: Final[dict[str, tuple[int, ...]]] = {
    "ARCX": (43, 79),
    "BATS": (5, 71),
    "BATY": (6, 72),
    "DBEQ": (59,),
    "EDGA": (7, 73),
    "EDGX": (8, 74),
    "EPRL": (16, 42, 51, 65),
    "EQUS": (60, 90, 93, 94, 95, 96),
    "FINC": (18, 56, 70, 83),
    "FINN": (17, 54, 68, 82),
    "FINY": (19, 55, 69),
    "GLBX": (1,),
    "IEXG": (38, 41, 50, 64),
    "IFEU": (57,),
    "IFLL": (99,),
    "IFUS": (97,),
    "LTSE": (80,),
    "MEMX": (15, 77),
    "NDEX": (58,),
    "OCEA": (107,),
    "XASE": (11, 78),
    "XBOS": (3, 75, 86, 88),
    "XCBF": (105,),
    "XCHI": (12, 39, 48, 62),
    "XCIS": (10, 13, 14, 40, 49, 63, 91),
    "XEEE": (102,),
    "XEUR": (101,),
    "XNAS": (2, 46, 47, 52, 66, 81),
    "XNYS": (9, 44, 45, 53, 67, 92),
    "XOFF": (84, 85, 98, 100, 103, 104, 106),
    "XPSX": (4, 76, 87, 89),
}

TOP_ONLY: Final = frozenset({13, 14, 38, 40, 41, 49, 50, 63, 64, 91})
"""IEX's TOPS and NYSE National's best prices and trades."""
OPRA_VENUES: Final = {id: venue for venue, id in _OPRA_IDS.items()}
VENUES: Final = OPRA_VENUES | {id: venue for venue, ids in _OTHER_IDS.items() for id in ids}
