"""Ctrl-C and SIGTERM: answered within seconds at any stage, with no unfinished file left behind.

Python takes a signal only between two of its own instructions, and the compiler can keep it waiting for many seconds.
So a thread hears of each signal too, and ends the process if the main thread does not.
"""

import _thread
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

from epimesa.core import unfinished
from epimesa.core.errors import InputError

SECONDS_TO_WAIT = 1.5  # for the main thread to answer a signal
COMPILER_CHECKS = 10  # how often, in that time, we check whether the compiler is at work
INTERRUPTED = 130
_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SHOW_CURSOR = "\x1b[?25h"  # a progress bar hides the cursor


class _SignalState:
    def __init__(self) -> None:
        self.what_is_kept = ""
        self.interrupted = False
        self.over = threading.Event()


_state = _SignalState()


def if_stopped_say(what_is_kept: str) -> None:
    _state.what_is_kept = what_is_kept


def say_stopped() -> None:
    with suppress(OSError, ValueError, RuntimeError):  # the terminal may have gone, or be in the middle of a line
        start = f"{_SHOW_CURSOR}\n" if sys.stderr.isatty() else ""
        print(f"{start}Stopped. {_state.what_is_kept}".rstrip(), file=sys.stderr, flush=True)


@contextmanager
def answering_signals() -> Iterator[None]:
    global _state
    _state = state = _SignalState()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: _end for number in _ENDING if signal.getsignal(number) is signal.SIG_DFL}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        handlers[signal.SIGINT] = _interrupt
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    usual_socket = signal.set_wakeup_fd(sender.fileno())
    usual_hook, sys.unraisablehook = sys.unraisablehook, _pass_on_interrupt
    threading.Thread(target=_listen, args=(receiver, state), name="epimesa-signals", daemon=True).start()
    try:
        yield
    except Exception:
        if not state.interrupted or not _comes_from_interrupt():
            raise
        say_stopped()
        sys.exit(INTERRUPTED)
    finally:
        state.over.set()
        sys.unraisablehook = usual_hook
        signal.set_wakeup_fd(usual_socket)
        sender.close()
        for number, handler in before.items():
            signal.signal(number, handler)


def _comes_from_interrupt() -> bool:
    """An import or a compilation that Ctrl-C cuts short may raise any error. Ours and the system's are real ones."""
    return not isinstance(sys.exception(), InputError | OSError)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    _state.interrupted = True
    raise KeyboardInterrupt


def _pass_on_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a finaliser, or in a call from compiled code."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _end(number: int, frame: FrameType | None) -> NoReturn:
    """End the process by the same signal, so that whoever sent it sees that it worked."""
    unfinished.remove_all()
    say_stopped()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


def _listen(receiver: socket.socket, state: _SignalState) -> None:
    with receiver:
        while received := receiver.recv(1):
            number = received[0]
            if number not in (signal.SIGINT, *_ENDING):
                continue
            compiling = []
            for _ in range(COMPILER_CHECKS):
                if state.over.wait(SECONDS_TO_WAIT / COMPILER_CHECKS):
                    return
                compiling.append(_is_compiling())
            # Nothing has been sampled while kernels are still being compiled, so Ctrl-C loses nothing here.
            if number in _ENDING or sum(compiling) > COMPILER_CHECKS / 2:
                unfinished.remove_all()
                say_stopped()
                os._exit(128 + number)


def _is_compiling() -> bool:
    jit = sys.modules.get("epimesa.core.jit")  # not imported for this, since Numba is slow to load
    return bool(getattr(jit, "is_compiling", bool)())
