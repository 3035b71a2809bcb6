"""Sets of examples as bits, so that one pass counts thousands of candidates."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.logic.arrays import Floats, Mask

Words: TypeAlias = NDArray[np.uint64]

_CHUNK_WORDS = 1 << 16  # so that temporaries stay in the processor's cache


def pack(mask: Mask) -> Words:
    """Pack the last axis of a mask, 64 truth values to a word."""
    packed = np.zeros((*mask.shape[:-1], -(-mask.shape[-1] // 64) * 8), np.uint8)
    packed[..., : -(-mask.shape[-1] // 8)] = np.packbits(mask, axis=-1, bitorder="little")
    return packed.view("<u8")


def unpack(words: Words, size: int) -> Mask:
    return np.unpackbits(
        np.ascontiguousarray(words).view(np.uint8), axis=-1, count=size, bitorder="little"
    ).view(bool)


def transpose(words: Words) -> Words:
    """From 64 tests to a word (word by example) to 64 examples to a word (word by test).

    Each 64 by 64 square of bits is flipped by swapping its corners, then the corners of those, and so on.
    """
    width, examples = words.shape
    matrices = -(-examples // 64)
    padded = np.zeros((width, matrices * 64), np.uint64)
    padded[:, :examples] = words
    squares = np.ascontiguousarray(padded.reshape(width * matrices, 64).T)
    span, low = 32, 0x00000000FFFFFFFF
    while span:
        halves = squares.reshape(32 // span, 2, span * width * matrices)
        swap = ((halves[:, 0] >> np.uint64(span)) ^ halves[:, 1]) & np.uint64(low)
        halves[:, 1] ^= swap
        halves[:, 0] ^= swap << np.uint64(span)
        span >>= 1
        low ^= (low << span) & 0xFFFFFFFFFFFFFFFF
    return squares.reshape(64, width, matrices).transpose(2, 1, 0).reshape(matrices, width * 64)


def planes(numbers: NDArray[Any]) -> tuple[Floats, Words]:
    """Split rows of whole numbers by sign and binary digit, so that a sum becomes a few counts of bits.

    Returns what a member of each set adds to each row (row by set), and the sets (set by word).
    """
    weights, sets = [], [np.zeros((0, numbers.shape[1]), bool)]
    for row, unit in zip(numbers, np.eye(len(numbers)), strict=True):
        for sign in (1, -1):
            sizes = np.maximum(sign * row, 0)
            for digit in range(int(sizes.max(initial=0)).bit_length()):
                weights.append(unit * (sign << digit))
                sets.append(sizes[None] & (1 << digit) > 0)
    return np.reshape(weights, (-1, len(numbers))).T, pack(np.concatenate(sets))


def count(sets: Words, among: Words) -> Floats:
    """For each column of `sets`, how many of its examples are in `among`."""
    total = np.zeros(sets.shape[1], np.uint32)
    used = np.flatnonzero(among)
    step = max(_CHUNK_WORDS // max(sets.shape[1], 1), 1)
    for start in range(0, len(used), step):
        chunk = used[start : start + step]
        total += np.bitwise_count(sets[chunk] & among[chunk, None]).sum(axis=0, dtype=np.uint32)
    return total.astype(np.float64)
