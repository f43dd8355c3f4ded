"""The calculators of `telecube calc`: finding one, running it, and showing what it gives."""
