"""Building a UMAT from its Fortran source, as Abaqus would."""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from ..._errors import InputError
from ..section import Section, is_path
from .common import file_hash

_UTILITIES = Path(__file__).with_name("utilities.f90")
_INCLUDE = "      implicit real*8(a-h,o-z)\n      parameter (nprecd=2)\n"
_INCLUDED = re.compile(
    r"""^[ \t]*#?[ \t]*include\s*['"]([^'"\n]+)['"]""", re.IGNORECASE | re.MULTILINE
)
_FLAGS = ("-O2", "-fPIC", "-fexceptions", "-std=legacy", "-ffixed-line-length-132")
_STOPS = ("stop_string", "stop_numeric", "error_stop_string", "error_stop_numeric", "exit_i4")


def build(section: Section) -> tuple[Path, str]:
    """The library, which is kept for the next run, and a hash of its sources."""
    if not (names := section.items("source")) or not all(map(is_path, names)):
        raise section.error("source", "a Fortran file, or a list of them")
    sources = [Section({"source": n}, section.where, section.folder).path("source") for n in names]
    try:
        flags = shlex.split(section.text("flags", ""))
    except ValueError:
        raise section.error("flags", "options as on a command line") from None
    hashes = [*map(file_hash, _with_includes(sources)), *flags]
    digest = hashlib.sha256(repr(hashes).encode()).hexdigest()
    if not (compiler := shutil.which("gfortran")):
        raise InputError(f"{section.name('source')} needs the compiler gfortran; install it")
    tools = (
        compiler,
        os.stat(compiler).st_mtime,
        os.uname().machine,
        _FLAGS,
        file_hash(_UTILITIES),
    )
    key = hashlib.sha256(repr((digest, tools)).encode()).hexdigest()[:24]
    library = _cache() / f"umat-{key}.so"
    with library.with_suffix(".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)  # so that one rank builds it for all
        except OSError:
            lock.close()
        if not library.exists():
            _compile(compiler, sources, flags, library)
    return library, digest


def _cache() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "voxmech")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp())
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp())


def _text(path: Path) -> str:
    return path.read_bytes().decode("latin-1")


def _with_includes(sources: list[Path]) -> list[Path]:
    found = list(sources)
    for path in found:
        file_hash(path)  # names a file that cannot be read
        places = (source.parent / n for n in _INCLUDED.findall(_text(path)) for source in sources)
        found += [p for p in dict.fromkeys(places) if p.is_file() and p not in found]
    return found


def _compile(compiler: str, sources: list[Path], flags: list[str], library: Path) -> None:
    with tempfile.TemporaryDirectory(dir=library.parent) as work:

        def run(*words: object) -> None:
            line = [compiler, *map(str, words)]
            done = subprocess.run(line, cwd=work, capture_output=True, text=True, errors="replace")
            if done.returncode:
                said = " ".join(done.stderr.split())[:600]
                raise InputError(f"gfortran cannot build {sources[0]}: {said}")

        for path in _with_includes(sources):
            for name in _INCLUDED.findall(_text(path)):
                if name.lower() in ("aba_param.inc", "aba_param_dp.inc"):
                    Path(work, name).write_text(_INCLUDE)
        for number, source in enumerate([*sources, _UTILITIES]):
            text, own = _text(source), ["-ffree-line-length-none", f"-I{source.parent}", "-I."]
            if not any("line-length" in flag for flag in flags):
                own += ["-Werror=line-truncation"]
            own += ["-cpp"] * bool(re.search(r"^#", text, re.MULTILINE))
            own += ["-ffree-form"] * bool(re.search(r"^!(DIR|DEC)\$ *FREEFORM", text, re.I | re.M))
            run(*_FLAGS, *own, *flags * (source != _UTILITIES), "-c", source, "-o", f"{number}.o")
        # The user's own version of a utility comes first, and wins.
        linking = ["--allow-multiple-definition", "-Bsymbolic", "--no-undefined"]
        linking += [f"--wrap=_gfortran_{name}" for name in _STOPS]
        objects = (f"{number}.o" for number in range(len(sources) + 1))
        run("-shared", *objects, f"-Wl,{','.join(linking)}", *flags, "-o", "umat.so")
        os.replace(Path(work, "umat.so"), library)
