"""Until the kernels are compiled, a solve first tries plain Python, which settles small ones."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from tctp.core.atomic import lock
from tctp.core.clock import Clock, Value, now, off_the_clock
from tctp.core.errors import NoScheduleError
from tctp.kernels.folder import cache_folder
from tctp.kernels.jit import plain_clock, uncompiled

TRIAL_SECONDS = 3.0
_trials_left = 20.0  # seconds for all trials of a process, so that many short solves compile too
_is_compiled = False


def run(work: Callable[[Clock], Value], clock: Clock, rehearse: Callable[[], None]) -> Value:
    """Do work that calls kernels. A trial that fails, and compiling, are not counted as time."""
    global _trials_left, _is_compiled
    _is_compiled = _is_compiled or (cache_folder() / "complete").exists()
    if not (_is_compiled or plain_clock.get()):
        start = now()
        trial = Clock(min(TRIAL_SECONDS, _trials_left))
        own_clock = trial if clock.limit else clock  # a limit of 0 asks only for a first answer
        clock.standing = lambda: trial.standing()
        try:
            with uncompiled(trial):
                answer = trial.watch(partial(work, own_clock))
            if trial.left:
                _trials_left -= trial.elapsed
                return answer
        except (TimeoutError, ArithmeticError, NoScheduleError) as error:
            if trial.left and isinstance(error, NoScheduleError):
                raise
        with off_the_clock(start):
            compile_all(rehearse)
    return clock.watch(partial(work, clock))


def compile_all(rehearse: Callable[[], None]) -> None:
    """Load or compile each kernel that `rehearse` calls. One process at a time compiles."""
    global _is_compiled
    from tctp.kernels import machine_code

    with ExitStack() as held:
        if not (machine_code.IS_TURNED_OFF or (cache_folder() / "complete").exists()):
            machine_code.announce()
            with suppress(OSError):  # the lock only saves doing the work twice
                held.enter_context(lock(cache_folder() / "lock", -1))
        rehearse()
        if not machine_code.IS_TURNED_OFF:
            with suppress(OSError):
                (cache_folder() / "complete").touch()
    _is_compiled = True
