"""One line for each figure, beside its target or baseline."""


def show(name: str, figure: object, beside: str = "") -> None:
    print(f"{name:<68}{figure!s:>12}   {beside}".rstrip(), flush=True)


def at_most(name: str, value: float, target: float, unit: str = "") -> None:
    _judge(name, value, unit, f"at most {target:g}", value <= target)


def at_least(name: str, value: float, target: float, unit: str = "") -> None:
    _judge(name, value, unit, f"at least {target:g}", value >= target)


def _judge(name: str, value: float, unit: str, target: str, met: bool) -> None:
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    show(name, f"{figure} {unit}".rstrip(), target + ("" if met else "   MISSED"))
