"""What the parts that have failed rule out in a run."""

from telecube.reconfigure.judge.marks import Marks
from telecube.reconfigure.run.arms import ArmKey, ArmPair


class Damage:
    def __init__(self, marks: Marks) -> None:
        """The journal owns the `marks`, and adds to them as parts fail."""
        self.marks = marks

    def dead(self, index: int) -> bool:
        return index in self.marks and self.marks[index].dead

    def stuck(self, arm: ArmKey) -> bool:
        return arm[0] in self.marks and arm[1] in self.marks[arm[0]].stiff

    def stiff(self, joint: ArmPair) -> bool:
        """Whether it has an arm that cannot move."""
        return any(map(self.stuck, joint.arms))

    def kept(self, joint: ArmPair) -> bool:
        """Whether it can neither latch nor release."""
        return any(face in self.marks[m].kept for m, face in joint.arms if m in self.marks)
