"""What a file says of its numbers, before their meaning is settled."""

from mscbench.logs.readers.log import Log

Stated = Log

__all__ = ["Stated"]
