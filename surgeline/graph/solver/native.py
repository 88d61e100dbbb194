"""Compile a CasADi function to native code, and keep it in the user's cache."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import casadi as ca

from ...cache import cache_folder

# Without fused multiply-add, native and interpreted runs round alike.
_FLAGS = ["-shared", "-fPIC", "-ffp-contract=off", "-fno-math-errno"]
_TUNING = ["-march=native", "-fno-semantic-interposition", "-fvisibility=hidden", "-DGCC_HASCLASSVISIBILITY"]
_SUFFIX = ".dll" if os.name == "nt" else ".so"
_LONG_SOURCE = 400_000  # characters; beyond it, full optimisation takes longer than it saves
_MOST_ENTRIES = 1000
_PATIENCE = 900  # s
_FUNCTION = re.compile(r"^(static int casadi_f\d+\(.*?\{\n)(.*?^\})", re.DOTALL | re.MULTILINE)
_READ = re.compile(r"arg\[(\d+)\]\? arg\[\1\]\[(\d+)\] : 0")
_WRITE = re.compile(r"if \(res\[(\d+)\]!=0\) res\[\1\]\[(\d+)\]=")


class Unavailable(Exception):
    """There is no native code to be had; the message says why."""


def compiler() -> list[str] | None:
    """The command named by CC, or else the first C compiler on the path."""
    named = shlex.split(os.environ.get("CC", ""), posix=os.name != "nt")
    candidates = [named] if named else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in candidates if shutil.which(command[0])), None)


class Source:
    """A function's C code."""

    def __init__(self, function: ca.Function) -> None:
        generator = ca.CodeGenerator("surgeline", {"verbose": False})
        generator.add(function)
        self.name, self.text = function.name(), _inlined(_without_null_checks(generator.dump()))
        self.flags = [*_FLAGS, "-O3" if len(self.text) < _LONG_SOURCE else "-O1"]
        self.key = _digest(repr([self.text, self.flags, _TUNING, _processor()]).encode())

    def cached(self) -> ca.Function | None:
        """The compiled function, if the cache holds it undamaged: each file is named after its content."""
        with contextlib.suppress(OSError):
            for path in (cache_folder() / "native").glob(f"{self.key}-*{_SUFFIX}"):
                with contextlib.suppress(OSError, RuntimeError):
                    if path.stem == f"{self.key}-{_digest(path.read_bytes())}":
                        return ca.external(self.name, str(path))
                    path.unlink()
        return None

    def compile(self) -> ca.Function:
        command = compiler()
        if command is None:
            raise Unavailable("no C compiler was found (cc, gcc, clang, or the one named by CC)")
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                library = self._build(command, Path(folder))
                with contextlib.suppress(OSError):
                    self._store(library)
                return self.cached() or ca.external(self.name, str(library))
        except (OSError, RuntimeError, subprocess.SubprocessError) as problem:
            raise Unavailable(f"compiling with '{command[0]}' failed ({type(problem).__name__})") from None

    def _build(self, command: list[str], folder: Path) -> Path:
        source, library = folder / "model.c", folder / f"{self.key}{_SUFFIX}"
        source.write_text(self.text, encoding="ascii")
        for tuning in (_TUNING, []):  # not every compiler knows these
            line = [*command, *self.flags, *tuning, str(source), "-o", str(library), "-lm"]
            done = subprocess.run(line, capture_output=True, stdin=subprocess.DEVNULL, timeout=_PATIENCE)
            if done.returncode == 0:
                break
        done.check_returncode()
        return library

    def _store(self, library: Path) -> None:
        content, folder = library.read_bytes(), cache_folder() / "native"
        folder.mkdir(parents=True, exist_ok=True)
        # A rename is atomic, so that another process never loads half a file.
        handle, partial = tempfile.mkstemp(dir=folder)
        with open(handle, "wb") as file:
            file.write(content)
        os.chmod(partial, 0o755)
        os.replace(partial, folder / f"{self.key}-{_digest(content)}{_SUFFIX}")
        for old in sorted(folder.iterdir(), key=os.path.getmtime)[:-_MOST_ENTRIES]:
            old.unlink()


def _without_null_checks(text: str) -> str:
    """Test each argument's pointer once, not at every use: the thousands of branches slow the compiler most."""
    longest = max((int(index) for _, index in [*_READ.findall(text), *_WRITE.findall(text)]), default=0) + 1

    def rewrite(function: re.Match[str]) -> str:
        head, body = function.groups()
        reads, writes = (sorted({number for number, _ in kind.findall(body)}) for kind in (_READ, _WRITE))
        head += "".join(f"  const casadi_real* in{i} = arg[{i}] ? arg[{i}] : absent;\n" for i in reads)
        head += "".join(f"  casadi_real* out{i} = res[{i}] ? res[{i}] : unwanted;\n" for i in writes)
        return head + _WRITE.sub(r"out\1[\2]=", _READ.sub(r"in\1[\2]", body))

    return f"static double absent[{longest}], unwanted[{longest}];\n{_FUNCTION.sub(rewrite, text)}"


def _inlined(text: str) -> str:
    """Compilers call the C library for fmax and fmin, which costs more than the arithmetic around them."""
    for name, better in (("fmax", ">"), ("fmin", "<")):
        text = text.replace(f"return {name}(x, y);", f"return x {better} y || y != y ? x : y;")
    return text


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@functools.cache
def _processor() -> str:
    """Differs between machines that may not run each other's code."""
    try:
        with open("/proc/cpuinfo") as file:
            kind = next(line for line in file if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        kind = platform.node() + platform.processor()
    return f"{platform.system()} {platform.machine()} {kind}"
