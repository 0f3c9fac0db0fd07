#!/usr/bin/python3
"""Makes the pictures in this folder again, with Pillow. A viewer shows them all alike."""
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
UNDO = {2: Image.FLIP_LEFT_RIGHT, 3: Image.ROTATE_180, 4: Image.FLIP_TOP_BOTTOM, 5: Image.TRANSPOSE,
        6: Image.ROTATE_90, 7: Image.TRANSVERSE, 8: Image.ROTATE_270}

grey = Image.frombytes("L", (3, 2), bytes([0, 51, 102, 153, 204, 255]))
for mode in ["L", "LA", "P", "RGB", "RGBA"]:
    grey.convert(mode).save(HERE / f"{mode}.png")
for mode in ["P", "RGB", "RGBA"]:
    grey.convert(mode).save(HERE / f"{mode}.bmp")
grey.convert("RGB").save(HERE / "progressive.jpg", quality=100, progressive=True)
grey.convert("CMYK").save(HERE / "CMYK.jpg", quality=100, optimize=True)
for orientation, undo in UNDO.items():
    exif = Image.Exif()
    exif[0x112] = orientation
    for suffix in ["jpg", "png"] if orientation == 6 else ["jpg"]:
        grey.transpose(undo).save(HERE / f"turned{orientation}.{suffix}", exif=exif.tobytes(),
                                  quality=100, optimize=True)
