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

PATIENCE = 1.5  # seconds
LOOKS = 10  # at the compiler, in that time
INTERRUPTED = 130
_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SHOW_CURSOR = "\x1b[?25h"  # which a progress bar hides


class _Watch:
    def __init__(self) -> None:
        self.what_is_kept = ""
        self.interrupted = False
        self.over = threading.Event()


_watch = _Watch()


def if_stopped_say(what_is_kept: str) -> None:
    _watch.what_is_kept = what_is_kept


def say_stopped() -> None:
    with suppress(OSError, ValueError, RuntimeError):  # the terminal may have gone, or be in the middle of a line
        start = f"{_SHOW_CURSOR}\n" if sys.stderr.isatty() else ""
        print(f"{start}Stopped. {_watch.what_is_kept}".rstrip(), file=sys.stderr, flush=True)


@contextmanager
def answering_signals() -> Iterator[None]:
    global _watch
    _watch = watch = _Watch()
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: _end for number in _ENDING if signal.getsignal(number) is signal.SIG_DFL}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        handlers[signal.SIGINT] = _interrupt
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    heard, told = socket.socketpair()
    told.setblocking(False)
    usual_socket = signal.set_wakeup_fd(told.fileno())
    usual_hook, sys.unraisablehook = sys.unraisablehook, _pass_on_interrupt
    threading.Thread(target=_listen, args=(heard, watch), name="epimesa-signals", daemon=True).start()
    try:
        yield
    except Exception:
        if not watch.interrupted or not _comes_from_interrupt():
            raise
        say_stopped()
        sys.exit(INTERRUPTED)
    finally:
        watch.over.set()
        sys.unraisablehook = usual_hook
        signal.set_wakeup_fd(usual_socket)
        told.close()
        for number, handler in before.items():
            signal.signal(number, handler)


def _comes_from_interrupt() -> bool:
    """An import or a compilation that is cut short may raise something else. Our own refusals stand."""
    return not isinstance(sys.exception(), InputError | OSError)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    _watch.interrupted = True
    raise KeyboardInterrupt


def _pass_on_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a finaliser, or in a call from compiled code."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _end(number: int, frame: FrameType | None) -> NoReturn:
    """By the same signal, so that whoever sent it sees that it worked."""
    unfinished.remove_all()
    say_stopped()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


def _listen(heard: socket.socket, watch: _Watch) -> None:
    with heard:
        while received := heard.recv(1):
            number = received[0]
            if number not in (signal.SIGINT, *_ENDING):
                continue
            compiling = []
            for _ in range(LOOKS):
                if watch.over.wait(PATIENCE / LOOKS):
                    return
                compiling.append(_is_compiling())
            # Nothing has been sampled while kernels are still being compiled, so Ctrl-C loses nothing here.
            if number in _ENDING or sum(compiling) > LOOKS / 2:
                unfinished.remove_all()
                say_stopped()
                os._exit(128 + number)


def _is_compiling() -> bool:
    jit = sys.modules.get("epimesa.core.jit")  # not imported for this, since Numba is slow to load
    return bool(getattr(jit, "is_compiling", bool)())
