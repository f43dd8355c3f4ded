"""`python -m manual FOLDER` writes the reference pages and the picture of a module there."""

import sys
from pathlib import Path

from manual.files import files

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, text in files(folder).items():
        (folder / name).write_text(text, encoding="utf-8")
