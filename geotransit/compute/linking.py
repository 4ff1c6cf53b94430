"""Compile a function only as far as its callers need, and in one process at a time.

numba optimises each function and makes machine code of it, and then does both again in every
function above it. Where Python never calls a function, all that work is thrown away.
"""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock


class _Unfinished(JITCodeLibrary):
    """LLVM code that is only ever linked into its callers'."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class ForCallers(Compiler):
    """numba's own steps, up to the LLVM code."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function, and make it known to callers under a key of its own."""
        self.state.flags.no_compile = True
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        # A dispatcher takes only a built-in method as the key. Python never calls it.
        key = object().__reduce__
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


def one_process_at_a_time(dispatcher: Any, folder: Path) -> None:
    """Make a process wait for another that compiles the same function, and then load its code."""
    unguarded = dispatcher.compile
    lock = FileLock(folder / f"{dispatcher.__name__}.lock")

    def guarded(signature: Any) -> Any:
        # Threads take numba's lock first, or two could each hold what the other waits for.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # some network drives have no locks
                held.enter_context(lock)
            return unguarded(signature)

    dispatcher.compile = guarded
