"""The bare lattice: rules on ideal modules, with no firmware, motors or weight."""
