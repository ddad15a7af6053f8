"""A shop with a return, own setups, families by operation, lags and an earliest time, worked by hand under FIFO.

The press does P/1 from 0 to 12, and Q/2 from 34 to 46. The oven does Q/1 from 8 to 24, and P/2 from 24 to 36. P's lag
ends at 56, and the press does P/3 until 66. Its last lag ends at 96, which alone makes it late.
"""

from dffl_env import Instance, Job, Stage, Task

_P = [Task("press", 10, setup=2), Task("oven", 12, family="blue", lag=20), Task("press", 10, family="blue", lag=30)]
_Q = [Task("oven", 12, setup=4, not_before=8, lag=10), Task("press", 12)]
_NOTES = {"Tool @ press": "punch", "Tool @ press #2": "die"}
RETURNS = Instance(
    [Stage("press"), Stage("oven")],
    [Job("P", route=_P, due=90, family="red", notes=_NOTES), Job("Q", route=_Q, due=50)],
    ["red", "blue"],
)
