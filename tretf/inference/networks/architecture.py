"""The sizes and kinds of a chain's parts, as plain data that a manifest can hold."""

from dataclasses import dataclass

from tretf._limits import whole_number
from tretf.errors import InputError


@dataclass(frozen=True)
class Architecture:
    """
    encoder: "dense" on fixed statistics or values, or "lstm" on the raw series.
    width, depth: of the encoder.
    shared: one encoder for all heads, or one each.
    head: "mixture", with `components`, `head_width` and `head_depth`; or "perceptron", with `dropout` and
        `perceptrons`, the layer widths of each head (the last entry serves any further heads).
    """

    encoder: str = "dense"
    width: int = 128
    depth: int = 2
    shared: bool = True
    head: str = "mixture"
    components: int = 10
    head_width: int = 128
    head_depth: int = 4
    perceptrons: tuple[tuple[int, ...], ...] = ((128, 128, 128),)
    dropout: float = 0.0

    def __post_init__(self) -> None:
        if self.encoder not in ("dense", "lstm") or self.head not in ("mixture", "perceptron"):
            raise InputError("The encoder must be 'dense' or 'lstm', and the head 'mixture' or 'perceptron'.")
        sizes = [self.width, self.depth, self.components, self.head_width, self.head_depth]
        if not all(isinstance(size, int) and 0 < size <= 4096 for size in sizes):
            raise InputError(f"Widths, depths and components must be whole numbers from 1 to 4096, not {sizes}.")
        if not (isinstance(self.dropout, int | float) and 0 <= self.dropout < 1):
            raise InputError(f"dropout must be from 0 to below 1, not {self.dropout!r}.")
        if not self.perceptrons or not all(isinstance(head, list | tuple) and head for head in self.perceptrons):
            raise InputError(f"perceptrons must list each head's widths, as in [[64, 64]], not {self.perceptrons!r}.")
        widths = tuple(
            tuple(whole_number(w, "A perceptron's width", 1, 4096) for w in head) for head in self.perceptrons
        )
        object.__setattr__(self, "perceptrons", widths)
