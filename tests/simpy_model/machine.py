"""A machine of the SimPy line: it opens and closes, works while it is open, and is forecast as agents see it."""

from tests.simpy_model.closings import Closings


def wait_until(env, time):
    """SimPy takes delays, and `now + (time - now)` is sure to be `time` only once `now` is half of it."""
    if env.now < time / 2:
        yield env.timeout(0.75 * time - env.now)
    if env.now < time:
        yield env.timeout(time - env.now)


class Machine:
    def __init__(self, stage, number, spec):
        self.env, self.stage, self.number, self.spec = stage.line.env, stage, number, spec
        self.closings = Closings(spec)
        self.step = self.last_step = None
        self.until = 0.0  # the end of a job that was running at the start, until a breakdown casts doubt on it
        self.is_open, self.is_broken = True, False
        self.can_close = bool(self.closings.gaps or self.closings.stops or self.closings.breakdowns)
        self.resumed, self.planned_left = 0.0, (0.0, 0.0)  # the setup and the processing, as of `resumed`
        if self.can_close:
            self.closed, self.opened = self.env.event(), self.env.event()
            self.env.process(self.close_and_open())
            self.env.process(self.break_down())

    def close_and_open(self):
        for start, end in self.closings.actual():
            yield from wait_until(self.env, start)
            setup, processing = self.planned_left
            spent = start - self.resumed
            self.planned_left = max(setup - spent, 0.0), max(processing - max(spent - setup, 0.0), 0.0)
            self.is_open, self.opened = False, self.env.event()
            self.closed.succeed()
            yield from wait_until(self.env, end)
            self.is_open, self.closed, self.resumed = True, self.env.event(), end
            self.opened.succeed()
            self.stage.ask_again()

    def break_down(self):
        for start, end in self.closings.breakdowns:
            yield self.env.timeout(0)  # running jobs are put on their machines first
            yield from wait_until(self.env, start)
            self.is_broken = True
            if end > self.stage.line.start_at:
                self.until = 0.0
            self.stage.line.failed.append((start, self))
            self.stage.line.wake_dispatcher()
            yield from wait_until(self.env, end)
            self.is_broken = False

    def work(self, left):
        """Spend this much open time, and return when the first of it was spent."""
        if not self.can_close:
            first = self.env.now
            yield self.env.timeout(left)
            return first
        first = None
        while True:
            if not self.is_open:
                yield self.opened
            began = self.env.now
            yield self.env.timeout(left) | self.closed
            if first is None and self.env.now > began:
                first = began
            if began + left <= self.env.now:
                return began if first is None else first
            left -= self.env.now - began

    def free_at(self):
        """The forecast of when it ends its job or, without one, of when it opens."""
        now = self.env.now
        opens = self.closings.known_opening(now + self.spec.mean_repair if self.is_broken else now)
        if self.step is None:
            return opens
        return max(
            opens, self.until, self.closings.known_end(self.resumed if self.is_open else opens, *self.planned_left)
        )
