"""The bodies in a MuJoCo world. Nothing here uses the planner's load model, which it judges."""
