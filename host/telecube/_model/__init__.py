"""The robot on paper: its spec, the lattice, the control loop and the loads in a structure."""
