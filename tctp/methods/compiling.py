"""numba's side of a kernel: the compiler's settings, and a cache that survives damage."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, config
from numba.extending import intrinsic, overload

from tctp.methods.jit import raised

settings: Any = config
storage: Any = caching


def dispatcher(function: Callable[..., Any], folder: Path | None, **options: Any) -> Any:
    """The compiled function, kept in `folder` or nowhere."""
    kernel: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if folder:
        chosen, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                cache = _Cache(function)
                # If it cannot write there, numba picks a folder that all releases would share.
                if Path(cache.cache_path).is_relative_to(folder):
                    kernel._cache = cache
        finally:
            settings.CACHE_DIR = chosen
    return kernel


class _Files(storage.IndexDataCacheFile):
    """Machine code is stored with a checksum, since loading damaged code would crash."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        super()._save_data(name, (zlib.crc32(content), content))

    def _load_data(self, name: str) -> Any:
        checksum, content = super()._load_data(name)
        return pickle.loads(content) if zlib.crc32(content) == checksum else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling damaged bytes can raise anything
            return {}


class _Cache(storage.FunctionCache):
    """What cannot be read is compiled again, and a full disk only costs the next run's time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # No time stamp: the folder's name already says which source this is.
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, "")

    def load_overload(self, *request: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*request)

    def save_overload(self, *entry: Any) -> None:
        with suppress(OSError):
            super().save_overload(*entry)


def _atomic_read(_: Any, flag: Any) -> Any:
    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), load


# A plain read of the flag could be optimised out of a loop.
_read: Any = intrinsic(_atomic_read)
overload(raised)(lambda flag: lambda flag: _read(flag))
