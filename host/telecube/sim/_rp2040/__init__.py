"""The `rp2040` runtime: stock MicroPython on an emulated chip, with the plant on its pins."""
