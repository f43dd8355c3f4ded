"""The loads in a structure of modules, for the simulator and the planner alike."""
