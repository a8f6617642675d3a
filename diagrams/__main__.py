"""Redraw the gallery, or the named pictures: `python -m diagrams [NAME]...`."""

import runpy
import sys
import time
from contextlib import chdir
from pathlib import Path

from PIL import Image

from contin.export.figures.animation import whiten

folder = Path(__file__).parent.resolve()
recipes = {path.stem: path for path in sorted(folder.glob("[a-z]*.py"))}
if unknown := [name for name in sys.argv[1:] if name not in recipes]:
    sys.exit(f"no recipe {unknown[0]!r}; there are {', '.join(recipes)}")
for name in sys.argv[1:] or recipes:
    began = time.process_time()
    with chdir(folder):
        runpy.run_path(str(recipes[name]))
    # A palette makes the file a third of the size.
    with Image.open(path := folder / f"{name}.png") as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    whiten(small)
    small.save(path, optimize=True)
    print(f"{path.name:32}{time.process_time() - began:6.1f} s", flush=True)
