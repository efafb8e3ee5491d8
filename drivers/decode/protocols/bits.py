"""Big-endian bit fields, as navigation messages and RTCM3 pack them."""


class Bits:
    """Reading past the end raises ValueError."""

    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data)
        self._length = 8 * len(data)

    def unsigned(self, start: int, width: int) -> int:
        return self._value >> (self._length - start - width) & (1 << width) - 1

    def signed(self, start: int, width: int) -> int:
        value = self.unsigned(start, width)
        return value - (value >> (width - 1) << width)

    def sign_and_magnitude(self, start: int, width: int) -> int:
        """The way GLONASS writes negative numbers."""
        magnitude = self.unsigned(start + 1, width - 1)
        return -magnitude if self.unsigned(start, 1) else magnitude

    def series(self, start: int, width: int, count: int) -> list[int]:
        """Unsigned fields that follow one another."""
        block, mask = self.unsigned(start, width * count), (1 << width) - 1
        return [block >> shift & mask for shift in range(width * (count - 1), -1, -width)]

    def set_positions(self, start: int, width: int) -> list[int]:
        """Which bits of a mask are set, counted from 1."""
        return [
            place for place, bit in enumerate(f"{self.unsigned(start, width):0{width}b}", 1) if bit == "1"
        ]
