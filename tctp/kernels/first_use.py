"""Until the kernels are compiled, a solve first tries plain Python, which settles small ones."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from tctp.core.atomic import can_lock
from tctp.core.clock import Clock, Value, now, off_the_clock
from tctp.core.errors import NoScheduleError
from tctp.kernels import folder
from tctp.kernels.jit import plain_clock, uncompiled

TRIAL_SECONDS = 3.0
_trials_left = 20.0  # seconds for all trials of a process, so that many short solves compile too


def run(work: Callable[[Clock], Value], clock: Clock, rehearse: Callable[[], None]) -> Value:
    """Do work that calls kernels. A trial that fails, and compiling, are not counted as time."""
    global _trials_left
    if not (folder.has_machine_code() or plain_clock.get()):
        start = now()
        trial = Clock(min(TRIAL_SECONDS, _trials_left))
        clock.standing = lambda: trial.standing()
        try:
            with uncompiled(trial):  # a limit of 0 asks only for a first answer
                answer = trial.watch(partial(work, trial if clock.limit else clock))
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
    from filelock import FileLock  # both are slow to import, and most solves need neither

    from tctp.kernels.machine_code import IS_TURNED_OFF, announce

    with ExitStack() as held:
        if not (IS_TURNED_OFF or folder.has_machine_code()):
            announce()
            with suppress(OSError):  # the lock only saves doing the work twice
                if can_lock(folder.cache_folder()):
                    held.enter_context(FileLock(folder.cache_folder() / "lock"))
        held.push(lambda error, *_: folder.in_use.clear() if error else None)  # as on Ctrl-C
        folder.in_use.set()
        rehearse()
        if not IS_TURNED_OFF:
            with suppress(OSError):
                (folder.cache_folder() / "complete").touch()
