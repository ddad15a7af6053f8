"""Refuses an option that takes one value and was given several. Click would keep the last, and say nothing."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from dffl_env import InputError


class SingleValueCommand(TyperCommand):
    """A subcommand whose options can be repeated only where they take a list, or no value at all."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(given).items():
            # A switch that is merely repeated loses nothing, but one with its opposite does.
            is_switch = getattr(option, "is_flag", False) and not set(option.secondary_opts) & set(args)
            if count > 1 and not option.multiple and not is_switch:
                name = " or ".join([option.opts[0], *option.secondary_opts])
                raise InputError(f"{name} was given {count} times, but takes one value; give it once")
        return super().parse_args(ctx, args)
