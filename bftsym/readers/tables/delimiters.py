"""What parts the cells of a text file."""

import re
from collections import Counter

from bftsym.readers.choices import DELIMITERS
from bftsym.readers.options import ReadOptions
from bftsym.readers.tables import names
from bftsym.readers.tables.cells import dates
from bftsym.readers.tables.cells.kinds import is_value
from bftsym.readers.tables.columns import counts_rows
from bftsym.readers.wording import quoted

_PHRASE = r"(?:spike|event|date) time\w*|(?:unit|cluster|neuron|channel) id"
_MOMENT = rf"(?:{dates.YEAR_LAST}|{dates.TIMESTAMP})(?![^ \t])"
_WORD = re.compile(rf'"[^"]*"|{_MOMENT}|(?:{_PHRASE}|[^ \t]+)(?: [(\[][^ \t]*[)\]])?', re.IGNORECASE)
_NUMBERS = re.compile(r"[\d.eE+ \t-]*")


def split_at_spaces(line: str) -> list[str]:
    """Words, but a timestamp, a quotation or a heading such as "spike time (s)" stays whole."""
    if _NUMBERS.fullmatch(line):
        return line.split()
    return [match[0].strip('"') for match in _WORD.finditer(without_remark(line))]


def without_remark(line: str) -> str:
    return re.split(r"(?<=\d)\s+#", line, maxsplit=1)[0] if "#" in line else line


def find_delimiter(lines: list[str], options: ReadOptions) -> str:
    """A character, " " for runs of spaces, or "" for a single column. `lines` are the first that are not comments."""
    if options.delimiter is not None:
        delimiter = DELIMITERS.get(options.delimiter, options.delimiter.replace("\\t", "\t"))
        if len(delimiter) > 1 or delimiter in ('"', "\n", "\r"):
            raise ValueError(f"the delimiter must be one character or one of {', '.join(DELIMITERS)}")
        return delimiter
    bare = [re.sub(r'"[^"]*"', '"0"', line[:100_000]).strip(" \n") for line in lines]
    digits = [line for line in bare if re.search(r"\d", line)]
    body = digits[len(digits) // 2 :]
    if not body:
        return ","
    for delimiter in "\t;|":
        if _most([delimiter in line.strip("\t") for line in body]):
            return delimiter
    data = [without_remark(line).strip() for line in digits if any(map(is_value, _pieces(line)))]
    heading = next((line for line in reversed(bare[: bare.index(body[0])]) if not _is_data(line)), "")
    if _most(["," in line for line in body]) and _commas_part_cells(data, heading, options):
        return ","
    if _most([len(split_at_spaces(line)) > 1 for line in body]) and not _spaces_group_digits(data):
        return "" if options.date_format and " " in options.date_format else " "
    return _in_ragged_rows(digits, heading)


def _most(truths: list[bool]) -> bool:
    return 2 * sum(truths) > len(truths)


def _in_ragged_rows(lines: list[str], heading: str) -> str:
    """Most rows have a single cell. There is still a delimiter if it parts several values on any line."""
    for mark in "\t;, ":
        for line in (line for line in lines if mark in line and not is_value(line)):
            cells = [cell.strip() for cell in (split_at_spaces(line) if mark == " " else line.split(mark))]
            cells = [cell for cell in cells if cell] or [""]
            listing = len(cells) > 1 + (not is_value(cells[0])) and all(map(is_value, cells[1:]))
            if listing or (mark in heading and mark != " " and is_value(cells[0])):
                return mark
    return "\t" if "\t" in heading and any("\t" in line for line in lines) else ""


def _pieces(line: str) -> list[str]:
    return [line.strip(), *re.split(r"[,;\s]+", line[:200].strip())[:1]]


def _is_data(line: str) -> bool:
    return any(is_value(piece.strip()) for piece in [line, *line[:200].split(","), *line.split()[-1:]])


def _commas_in_values(lines: list[str]) -> bool:
    return all(is_value(word) for line in lines for word in split_at_spaces(line) if "," in word)


def _commas_part_cells(data: list[str], heading: str, options: ReadOptions) -> bool:
    """Tell 3,125 the number from 3,125 the two cells."""
    if not data or not _commas_in_values(data):
        return not (options.date_format and "," in options.date_format)
    if options.decimal == "comma" or any(re.search(r"[a-z]{3}.* \d+,? \d", line, re.IGNORECASE) for line in data[:1]):
        return False
    rows = [line.split(",") for line in data]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    titles = heading.split(",")
    if len(titles) == width > 1 and not names.is_time_unit(titles[-1]):
        return True
    if len(data) == 1:
        return len(split_at_spaces(data[0])) == 1
    if names.time_rank(heading) or len(split_at_spaces(data[-1])) > 1:
        return False
    if options.column or options.unit_column or options.layout or _is_numbered_list(rows):
        return True
    if options.decimal or any(len(row) != width or re.match(r"0\d", row[-1]) for row in rows):
        return False
    raise ValueError(
        f"is {quoted(data[0])} one value or two cells? "
        "Give --decimal comma for a decimal comma, --delimiter none for thousands, or --delimiter comma for cells"
    )


def _is_numbered_list(rows: list[list[str]]) -> bool:
    """Row numbers beside whole numbers in order, which the two halves of decimals would not be for long."""
    if len(rows) < 6 or not all(len(row) == 2 and row[1].replace(".", "", 1).isdecimal() for row in rows):
        return False
    values = [float(row[1]) for row in rows]
    in_order = values in (sorted(values), sorted(values, reverse=True)) and values[0] != values[-1]
    return in_order and counts_rows([row[0] for row in rows])


def _spaces_group_digits(data: list[str]) -> bool:
    """Tell 1 034 the number from 1 234 the two cells."""
    words = [line.split() for line in data]
    uneven = len(set(map(len, words))) > 1 or any(re.match(r"0\d\d", row[-1]) for row in words)
    return len(data) > 1 and uneven and all(map(is_value, data))
