"""The values that the readers' options take. `--help` reads them too, so this module imports nothing heavy."""

from fractions import Fraction

SECONDS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}
LAYOUTS = ("columns", "rows", "flat", "trials")
DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")
WEEKS = ("iso", "mmwr")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " ", "none": ""}
