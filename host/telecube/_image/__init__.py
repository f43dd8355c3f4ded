"""Packs and signs the firmware, for flashing, updates and simulations alike."""
