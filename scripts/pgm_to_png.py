"""Saves a PGM image as a gray PNG: pgm_to_png.py INPUT OUTPUT."""

import sys

from PIL import Image

if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with Image.open(sys.argv[1]) as image:
        image.save(sys.argv[2], optimize=True)
