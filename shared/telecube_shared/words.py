"""Numbers the words of an array in the order in which they are declared.

A module that imports this is a layout. The packer runs it on the host and writes its numbers in
where they are used, so neither the layout nor this file reaches a board.
"""


class Words:
    def __init__(self) -> None:
        self.size = 0

    def add(self, count: int = 1) -> int:
        """Appends one word, or a block of them, and returns its offset."""
        self.size += count
        return self.size - count
