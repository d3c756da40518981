"""Reading the few set bits out of a row of words.

Words that are 0 are skipped 32 at a time. For each other word a fixed number of results is written,
whatever it holds, to avoid mispredicted branches. The output needs room for the surplus.
"""

from oofa.enumerate.bits import inline_step, unrolled_step
from oofa.enumerate.simd import Address, load, lowest_bit, popcount, zero_bits

_WORDS_AT_ONCE = 32
_BITS_AT_ONCE = 4


@inline_step
def set_bits(words: Address, count: int, places: Address) -> int:
    """List the `places` of the set bits of `count` words, and count them."""
    end = 0
    for start in range(0, count, _WORDS_AT_ONCE):
        busy = _nonzero(words + start, count - start)
        while busy:
            index = start + lowest_bit(busy)
            word = words[index]
            _write_places(word, 64 * index, places + end)
            busy, end = busy & (busy - 1), end + popcount(word)
    return end


@inline_step
def pick(words: Address, count: int, source: Address, picked: Address) -> int:
    """Copy the entries of `source` whose bits are set in `count` words, and count them."""
    end = 0
    for start in range(0, count, _WORDS_AT_ONCE):
        busy = _nonzero(words + start, count - start)
        while busy:
            index = start + lowest_bit(busy)
            word = words[index]
            _write_entries(word, source + 64 * index, picked + end)
            busy, end = busy & (busy - 1), end + popcount(word)
    return end


@unrolled_step
def _nonzero(words: Address, count: int) -> int:
    """A bit for each of the next words that is not 0."""
    zeros: int = zero_bits(load(words, _WORDS_AT_ONCE))
    return ~zeros & ((1 << min(_WORDS_AT_ONCE, count)) - 1)


@unrolled_step
def _write_places(word: int, start: int, places: Address) -> None:
    while True:
        for offset in range(_BITS_AT_ONCE):
            places[offset] = start + lowest_bit(word)
            word &= word - 1
        if not word:
            return
        places = places + _BITS_AT_ONCE


@unrolled_step
def _write_entries(word: int, entries: Address, picked: Address) -> None:
    while True:
        for offset in range(_BITS_AT_ONCE):
            picked[offset] = entries[lowest_bit(word)]
            word &= word - 1
        if not word:
            return
        picked = picked + _BITS_AT_ONCE
