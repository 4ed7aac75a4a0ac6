"""What a search has had, by which msc-plus shares out its budget."""

from dataclasses import dataclass


@dataclass
class Account:
    weight: float
    spent: float = 0
    turns: int = 0
    confirmations: int = 0  # turns that ended at the best point, since it last moved

    def due(self, factor: float = 1, advance: float = 0) -> float:
        """The lowest goes next."""
        return (self.spent + advance) / (self.weight * factor)

    def charge(self, evaluations: int) -> None:
        self.spent += evaluations
        self.turns += 1
