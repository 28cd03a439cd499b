"""What kernels need for sets that are words of bits."""


def count_bits(word: int) -> int:
    """Of a number that is not negative. `linking` compiles it to one instruction."""
    return int(word).bit_count()
