"""Spare a copy of the solver minutes of compiling. The test of the image's steps compiles it from nothing."""

import shutil

import timepack
from tests.bed.tools import ROOT

_SOLVER = ROOT / "solver/timepack"


def lend_kernels(package, *, but=None):
    """Copy the checkout's compiled kernels into this `timepack` folder, `but` for those of one subpackage."""
    timepack.precompile()
    for compiled in _SOLVER.rglob("*.nb[ic]"):
        place = compiled.relative_to(_SOLVER)
        if place.parts[0] != but:
            (package / place).parent.mkdir(exist_ok=True)
            shutil.copy(compiled, package / place)
