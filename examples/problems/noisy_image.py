#!/usr/bin/env python3
"""Writes noisy_image.pgm, the input of denoise.toml: three shapes under uniform noise."""
import math
import random
from pathlib import Path

SIZE = 96
NOISE = 0.25


def shade(x: float, y: float) -> float:
    if math.hypot(x - 0.32, y - 0.68) < 0.2:
        return 0.75
    if 0.62 < x < 0.88 and 0.45 < y < 0.88:
        return 0.6
    if 0.1 < y < 0.4 - 0.8 * abs(x - 0.5):
        return 0.5
    return 0.25


def pixels() -> bytes:
    noise = random.Random(1)
    centres = [(i + 0.5) / SIZE for i in range(SIZE)]
    return bytes(round(255 * (shade(x, y) + NOISE * (2 * noise.random() - 1)))
                 for y in reversed(centres) for x in centres)


if __name__ == "__main__":
    Path(__file__).with_suffix(".pgm").write_bytes(b"P5 %d %d 255\n" % (SIZE, SIZE) + pixels())
