"""The configurations of the paper's Tables 1, 3 and 4, as changes to the defaults of space.toml."""

from typing import Any

Settings = dict[str, Any]


def delta(name: str, start: float, end: float, step: float) -> Settings:
    return {f"{name}_var": "delta", f"{name}_start": start, f"{name}_end": end, f"{name}_delta": step}


def switch(name: str, start: float, end: float, at: int) -> Settings:
    return {f"{name}_var": "switch", f"{name}_start": start, f"{name}_end": end, f"{name}_switch": at}


DEFAULT: dict[str, Settings] = {"default": {}}
MANUAL = {
    "manual var ants": delta("m", 1, 25, 0.1),
    "manual var beta": switch("beta", 20, 3, 50),
    "manual var rho": {"rho": 0.9},
    "manual var q0": delta("q0", 0.99, 0, 0.0005),
}
AUTOMATIC = {
    "auto var ants": delta("m", 1, 417, 0.05),
    "auto var beta": delta("beta", 9, 4, 0.05),
    "auto var q0": switch("q0", 0.96, 0.30, 200),
    "auto var rho": delta("rho", 0.82, 0.84, 0.001),
    "auto var ALL": delta("m", 1, 384, 1) | switch("beta", 5, 0, 79) | delta("q0", 0.87, 0.57, 0.002) | {"rho": 0.68},
    "auto fix final": {"beta": 5.9, "rho": 0.62, "m": 84, "q0": 0.099},
    "auto var final": switch("m", 1, 317, 50)
    | delta("beta", 8, 2, 0.5)
    | switch("q0", 0.6241, 0.2725, 139)
    | switch("rho", 0.338, 0.7495, 493),
}
