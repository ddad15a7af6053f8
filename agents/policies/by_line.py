"""A shipped policy that has a variant for some named lines."""

from collections.abc import Mapping

from dffl_env import Context
from dffl_env.rules.variants import GENERAL, variant_for

from .policy import PairPolicy


class TunedPolicy(PairPolicy):
    """Is the general policy, unless the line and objective have one of their own.

    `reset` picks the policy, and `variant` then says which.
    """

    def __init__(self, policies: Mapping[str, PairPolicy], name: str) -> None:
        self._policies, self.name, self.holds = dict(policies), name, True
        self._become(GENERAL)

    def reset(self, context: Context) -> None:
        """Pick the variant.

        Args:
            context: What may be known in advance.
        """
        self._become(variant_for(context, self._policies))

    def _become(self, variant: str) -> None:
        vars(self).update(vars(self._policies[variant]), name=self.name, holds=self.holds, variant=variant)
