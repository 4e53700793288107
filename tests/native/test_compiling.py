"""When the kernel is loaded, and when it is compiled."""

import os
import subprocess
import sys
from functools import partial

import pytest

from native_tasks import designs, sizing_task, solve
from networks import network, random_inp

PRELUDE = """
import sys
from dataclasses import replace
from native_tasks import *
from networks import random_inp
task = replace(sizing_task(network(random_inp(1))), announce=print)
"""

# The real kernel takes too long to compile three times, so this stands in for it.
SMALL_KERNEL = """
from numba import float64
from helper import scaled
from wdnopt_numerics.compiling import entry_point

def kernel(x):
    return scaled(x)

print(entry_point(kernel, (float64,), lambda: print("compiling"))(1.0))
"""
HELPER = (
    "from wdnopt_numerics.compiling import inlined\n@inlined\ndef scaled(x):\n    return {} * x\n"
)


def _python(*arguments, **environment):
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    command = [sys.executable, "-B", *arguments]
    return subprocess.check_output(command, env=settings, text=True).split()


def test_preparing_loads_no_numba_and_a_warm_start_compiles_nothing():
    task = sizing_task(network(random_inp(1)))
    solve(task, designs(task, 1))
    script = """
Native().refusal(task)
simulator = Native().prepare(task)
print("numba" in sys.modules, simulator.run(designs(task, 1)).converged[0])
print("numba.np.arraymath" in sys.modules)
"""
    assert _python("-c", PRELUDE + script) == ["False", "True", "False"]


def test_a_steady_study_loads_nothing_of_the_extended_kernel():
    task = sizing_task(network(random_inp(1)))
    solve(task, designs(task, 1))
    script = """
Native().prepare(task).run(designs(task, 1))
print("wdnopt_native.kernel.extended.run" in sys.modules)
"""
    assert _python("-c", PRELUDE + script) == ["False"]


def test_the_cache_follows_an_inlined_helper_from_a_folder_that_cannot_hold_it(tmp_path):
    install = tmp_path / "install"
    install.mkdir()
    (install / "kernel.py").write_text(SMALL_KERNEL)
    # Unlike a read-only folder, a file in the cache's place stops even the superuser.
    (install / "__pycache__").touch()

    def run(factor):
        (install / "helper.py").write_text(HELPER.format(factor))
        home = str(tmp_path / "home")
        return _python(install / "kernel.py", HOME=home, XDG_CACHE_HOME=home, NUMBA_CACHE_DIR="")

    assert [run(2), run(2), run(3)] == [["compiling", "2.0"], ["2.0"], ["compiling", "3.0"]]


def _small_kernel(folder):
    (folder / "kernel.py").write_text(SMALL_KERNEL)
    (folder / "helper.py").write_text(HELPER.format(2))
    return folder / "kernel.py"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cut_file_in_the_cache_is_made_again(tmp_path, suffix):
    run = partial(_python, _small_kernel(tmp_path), NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    run()
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert [run(), run()] == [["compiling", "2.0"], ["2.0"]]


@pytest.mark.skipif(sys.platform == "win32", reason="It has no limit on the size of a file.")
def test_a_full_cache_is_named_and_the_run_goes_on(tmp_path):
    script = f"""
import resource, runpy, sys
sys.path.insert(0, {str(tmp_path)!r})
sys.stderr = sys.stdout
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
runpy.run_path({str(_small_kernel(tmp_path))!r}, run_name="__main__")
"""
    words = _python("-c", script, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert words[-1] == "2.0"
    assert str(tmp_path / "cache") in " ".join(words)
