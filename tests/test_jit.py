"""Compiling is timed, explained, and survives whatever is in the cache."""

import errno
import gc
import importlib
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from cmm_research.cli import main, small_jobs
from cmm_research.runtime import jit, kernel_cache, machine, pauses

SOURCE = "def double(x):\n    return 2 * x\n"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes the kernel anew from these files, as a later process would, over one cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(pauses, "announced", set())
    monkeypatch.syspath_prepend(tmp_path)

    def make(loops=SOURCE, helpers=""):
        for name, text in ("helpers", helpers), ("loops", loops):
            # An untouched file, since the own cache of older numbas goes by its time stamp.
            if not (path := tmp_path / f"{name}.py").exists() or path.read_text() != text:
                path.write_text(text)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return jit.kernel(importlib.import_module("loops").double)

    yield make
    sys.modules.pop("loops", None), sys.modules.pop("helpers", None)


def is_loaded_from_disk(kernel):
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


def flip_machine_code(data):
    middle = len(data) // 4
    return data[:middle] + bytes(255 - byte for byte in data[middle:][:64]) + data[middle + 64 :]


def fill_the_disk(patch):
    def refuse(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    patch.setattr(os, "fsync", refuse)


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], flip_machine_code])
def test_damaged_cache_is_replaced(fresh_kernel, tmp_path, damage):
    assert not is_loaded_from_disk(fresh_kernel())
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not is_loaded_from_disk(fresh_kernel())
    assert is_loaded_from_disk(fresh_kernel())


def test_cache_file_that_cannot_be_written_is_done_without(fresh_kernel, tmp_path):
    fresh_kernel()(1)
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert not is_loaded_from_disk(fresh_kernel())


def test_code_for_other_types_is_not_taken_from_the_cache(fresh_kernel, tmp_path):
    fresh_kernel()(1)
    (for_integers,) = tmp_path.rglob("*.nbc")
    fresh_kernel()(1.0)
    (for_floats,) = set(tmp_path.rglob("*.nbc")) - {for_integers}
    for_floats.write_bytes(for_integers.read_bytes())
    assert fresh_kernel()(0.25) == 0.5


def test_old_code_does_not_run_after_a_save_that_failed(fresh_kernel, monkeypatch, caplog):
    edited = SOURCE.replace("2", "3")
    assert fresh_kernel()(1) == 2
    with monkeypatch.context() as patch:
        fill_the_disk(patch)
        assert fresh_kernel(edited)(1) == 3
    assert "NUMBA_CACHE_DIR" in caplog.text
    assert fresh_kernel(edited)(1) == 3


def test_each_processor_has_its_own_code(fresh_kernel, monkeypatch):
    codegen = type(kernel_cache.cpu_target.target_context.codegen())
    assert not is_loaded_from_disk(fresh_kernel())
    with monkeypatch.context() as patch:
        patch.setattr(codegen, "magic_tuple", lambda self: ("another", "processor"))
        assert [is_loaded_from_disk(fresh_kernel()) for _ in range(2)] == [False, True]
    assert is_loaded_from_disk(fresh_kernel())


JIT = "from cmm_research.runtime.jit import *\nfrom numba.extending import overload\n"
IN_ANOTHER_FILE = {
    "constant": ("from helpers import N", "N * x", "N = %d"),
    "attribute": ("import helpers", "helpers.N * x", "N = %d"),
    "kernel": ("from helpers import f", "f(x)", "@kernel\ndef f(x): return %d * x"),
    "subroutine": ("import helpers", "helpers.f(x)", "N = %d\n@subroutine\ndef f(x): return N * x"),
    "overload": (
        "from helpers import f",
        "f(x)",
        "def f(x): pass\n@overload(f)\ndef g(x): return lambda x: %d * x",
    ),
    "intrinsic": (
        "from helpers import f",
        "f(x)",
        "def emit(c, b, s, a): return b.mul(a[0], a[0].type(%d))\n"
        "@intrinsic\ndef f(context, x): return x(x), emit",
    ),
}


@pytest.mark.parametrize("kind", IN_ANOTHER_FILE)
def test_an_edit_in_another_file_is_seen(fresh_kernel, kind):
    imports, formula, helpers = IN_ANOTHER_FILE[kind]
    loops = f"{imports}\ndef double(x):\n    return {formula}\n"
    assert fresh_kernel(loops, JIT + helpers % 2)(21) == 42
    assert fresh_kernel(loops, JIT + helpers % 3)(21) == 63
    assert is_loaded_from_disk(fresh_kernel(loops, "# a comment\n" + JIT + helpers % 2))


def test_the_order_of_a_named_tuples_fields_is_seen(fresh_kernel):
    loops = "def double(x):\n    return x.a\n"
    for fields, expected in ("a b", 1), ("b a", 2):
        kernel = fresh_kernel(loops, f"import collections as c\nP = c.namedtuple('P', '{fields}')")
        assert kernel(importlib.import_module("helpers").P(1, 2)) == expected


def test_a_read_only_install_serves_its_compiled_code(fresh_kernel, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    assert not is_loaded_from_disk(fresh_kernel()) and list(tmp_path.glob("__pycache__/*.nbc"))
    monkeypatch.setattr(kernel_cache.KernelCache, "_writable_folder", lambda self: None)
    assert is_loaded_from_disk(fresh_kernel())


@pytest.mark.parametrize("change", ["a name is gone", "a method takes more"])
def test_plain_caching_takes_over_if_numba_changes(fresh_kernel, tmp_path, monkeypatch, change):
    if change == "a name is gone":
        monkeypatch.delitem(sys.modules, kernel_cache.__name__)
        monkeypatch.delattr(numba.core.sigutils, "normalize_signature")
    else:
        monkeypatch.setattr(kernel_cache.NullCache, "load_overload", lambda self, a, b, c: None)
    kernels = fresh_kernel(), fresh_kernel()
    monkeypatch.undo()
    assert [is_loaded_from_disk(kernel) for kernel in kernels] == [False, True]
    assert list(tmp_path.rglob("*.nbi"))


def test_only_a_real_compile_is_announced_and_only_once(fresh_kernel, caplog):
    for expected in (1, 0):
        pauses.announced.clear()
        caplog.clear()
        kernel = fresh_kernel()
        kernel(1), kernel(1.0)
        assert caplog.text.count("Compiling") == caplog.text.count("`cmm compile`") == expected
    assert gc.isenabled()


def test_the_command_compiles_ahead_or_says_that_it_could_not(fresh_kernel, monkeypatch, capsys):
    jobs = {"one": lambda: fresh_kernel()(1), "other": lambda: fresh_kernel()(np.ones(1)[0])}
    monkeypatch.setattr(small_jobs, "JOBS", jobs)
    with pytest.raises(SystemExit, match="0"):
        main(["compile", "one"])
    assert is_loaded_from_disk(fresh_kernel())
    fill_the_disk(monkeypatch)
    for arguments, cause in ([], "could not be saved"), (["third"], "one, other"):
        with pytest.raises(SystemExit, match="2"):
            main(["compile", *arguments])
        assert cause in capsys.readouterr().err


def test_a_helper_starts_only_for_a_compile_and_ends_with_the_block(fresh_kernel, monkeypatch):
    started, popen = [], subprocess.Popen

    def start(command, **options):
        started.append((command[-2:], popen([sys.executable, "-c", "import time; time.sleep(60)"])))
        return started[-1][1]

    monkeypatch.setattr(pauses.subprocess, "Popen", start)
    monkeypatch.setattr(pauses, "thread_budget", lambda: 2)
    for _ in ("compiled", "loaded"):
        with pauses.compiling_meanwhile("refinement"):
            kernel = fresh_kernel()
            kernel(1), kernel(1.0)
    ((job, helper),) = started
    assert job == ["compile", "refinement"] and helper.poll() is not None


def test_only_the_first_call_counts_as_compiling(fresh_kernel):
    for _ in ("compiled", "loaded"):
        kernel = fresh_kernel()
        before = machine.compile_seconds()
        kernel(1)
        after = machine.compile_seconds()
        kernel(2)
        assert before < after == machine.compile_seconds()


def test_threads_that_wait_together_count_once(monkeypatch):
    clock, watch = SimpleNamespace(now=0), machine._Stopwatch()
    monkeypatch.setattr(machine, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    entered, may_leave = threading.Event(), threading.Event()

    def wait():
        with watch.running():
            entered.set()
            may_leave.wait()

    other = threading.Thread(target=wait)
    with pytest.raises(KeyboardInterrupt), watch.running():
        clock.now = 1
        other.start()
        entered.wait()
        clock.now = 3
        raise KeyboardInterrupt
    clock.now = 7
    under_way = watch.seconds()
    may_leave.set()
    other.join()
    clock.now = 100
    assert under_way == watch.seconds() == 7


def test_loading_numba_counts_and_asking_does_not_load_it():
    script = (
        "import sys; from cmm_research.runtime.machine import compile_seconds\n"
        "assert compile_seconds() == 0 and 'numba' not in sys.modules\n"
        "import cmm_research.runtime.jit; assert compile_seconds() > 0\n"
        "assert cmm_research.runtime.jit.kernel(lambda x: x + 1)(1) == 2"  # no file, so no cache
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_no_kernel_is_named_by_an_address_in_this_process():
    from cmm_research.refinement import message_kernels
    from cmm_research.sdp.solvers.fast import tile_kernels

    for kernel, reached in (tile_kernels.step_tiles, "fmuladd"), (message_kernels._sweep, "-600"):
        ingredients = repr(list(kernel_cache._ingredients(kernel, set())))
        assert reached in ingredients and " at 0x" not in ingredients
