"""Simulated modules that run the real firmware on virtual time."""

from telecube.sim._faults import InjectedFault
from telecube.sim.simulation import Simulation
from telecube_shared.plant.arm import Arm

__all__ = ["Arm", "InjectedFault", "Simulation"]
