"""Compile a function only as far as its callers need.

numba optimises each function and makes machine code of it, and then does both again in every
function above it. Where Python never calls a function, all that work is thrown away.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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
