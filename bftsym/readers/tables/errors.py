"""A fault in one cell. The parser knows the cell's place in its column; the table adds the line."""


class BadCell(ValueError):
    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index, self.reason = index, reason

    def __str__(self) -> str:
        return f"value {self.index + 1} {self.reason}"
