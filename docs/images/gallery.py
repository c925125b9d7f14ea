"""`make gallery`: runs the code of these pages, and keeps the pictures that they show."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

IMAGES = Path(__file__).resolve().parent
PAGES = "getting-started.md", "gallery.md"


def keep(picture):
    """In 256 colours, which makes the file much smaller."""
    with Image.open(picture) as image:
        image.convert("RGB").quantize().save(IMAGES / "gallery" / picture.name, optimize=True)


def renew(page):
    text = page.read_text("utf-8")
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.S | re.M))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "page.py").write_text(code, "utf-8")
        subprocess.run([sys.executable, "page.py"], cwd=folder, check=True)
        for name in re.findall(r"\]\(images/gallery/(.+?)\)", text):
            keep(Path(folder, name))


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        renew(IMAGES.parent / name)
