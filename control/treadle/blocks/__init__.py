"""Function blocks: what a chart cannot say, in typed Python."""

from treadle.blocks.block import Block, Refused, command
from treadle.blocks.standard import STANDARD_BLOCKS
from treadle.blocks.tick import Tick

__all__ = ["STANDARD_BLOCKS", "Block", "Refused", "Tick", "command"]
