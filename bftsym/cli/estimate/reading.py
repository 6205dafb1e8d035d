"""`bftsym estimate`: the options that say how a file is read. Each is a field of `ReadOptions`."""

import argparse

from bftsym.readers.choices import DATE_ORDERS, DECIMALS, DELIMITERS, LAYOUTS, SECONDS, WEEKS

FILES = "text, CSV, a log, JSON, xlsx, Parquet, NWB, HDF5, .npy, .npz, .mat, FITS, QuakeML, a sorter's folder, or -"


def add_reading(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--column", metavar="NAME", help="the column or variable of times: a name, a number, or A+B")
    group.add_argument("--time-unit", choices=SECONDS, help="the file's unit; options and output are then in seconds")
    group.add_argument("--sample-rate", type=float, metavar="HZ", help="the file counts samples at this rate")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, a FITS table, or an ALF namespace")
    group.add_argument("--delimiter", metavar="D", help=f"what parts the cells: a character, {', '.join(DELIMITERS)}")
    group.add_argument("--decimal", choices=DECIMALS, help="the decimal mark, where 1,234 leaves it open")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="where 01/02/2024 leaves it open")
    group.add_argument("--date-format", metavar="FORMAT", help="any other spelling of dates, such as %%Y-%%j")
    group.add_argument("--zone", metavar="REGION", help="of timestamps that name no known zone, such as Europe/Berlin")
    group.add_argument("--weeks", choices=WEEKS, help="how weeks are numbered: ISO's from Monday, MMWR's from Sunday")
    group.add_argument("--origin", metavar="DATE", help="the file's numbers count from this date, such as 1970-01-01")
    group.add_argument("--encoding", metavar="NAME", help="the code page of labels that are not Unicode")
    group.add_argument("--skip-invalid", action="store_true", help="leave out and count rows without a valid time")
    group.add_argument("--unit-column", metavar="NAME", help="the column that names each event's unit, or none")
    group.add_argument("--layout", choices=LAYOUTS, help="a unit to each column or row, a trial to each, or one train")
    group.add_argument("--ignore-window", action="store_true", help="disregard the file's window and intervals")
    group.add_argument("--where", metavar="TEST", help="keep the rows that pass, as in 'mag >= 3 and status == ok'")
    group.add_argument("--counts", metavar="COLUMN", help="the rows are bins with these counts: A, A,B, all or none")
    group.add_argument("--exposure", metavar="COLUMN", help="each bin's live time (default: its width)")
    group.add_argument("--cumulative", action="store_true", help="the counts are running totals")
    group.add_argument("--live-time", action="store_true", help="rates per live time, by a FITS file's DTCOR or DEADC")
    group.add_argument("--values", metavar="COLUMN", help="the rows are a series with these values: A, or A,B")
    group.add_argument(
        "--given", action="append", metavar="n[=COLUMN|X]", help="a symbol of the likelihood: a column, or a number"
    )
