from dffl_env import Decision
from dffl_lab import compare


class SetupsFirst:
    def act(self, decision: Decision) -> int:  # an array per terminal, with an entry per candidate
        return int((8 * decision["ST"] + decision["PT"]).argmin())


print(compare([SetupsFirst, "SST", "ATCS"], "steady-u95-s20", replications=10))
