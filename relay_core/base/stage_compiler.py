"""Compiles a stage only as far as LLVM's code.

numba would optimise each stage and make machine code of it, and do both again in every caller up to the
kernel, whose machine code alone is ever run. This rests on numba's internals, so its version is bounded.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> "_LinkedOnly":
        """numba asks for it only to call `set_env`."""
        return self

    def set_env(self, *_: object) -> None:
        """A stage has no machine code, and uses no Python object."""

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class StageCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()
