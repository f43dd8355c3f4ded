"""The bare lattice: the firmware's rule runtime on ideal modules, with no motors or weight."""
