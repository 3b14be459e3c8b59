"""Load every .ode file under a folder, and compare a short simulation of each with XPPAUT's own.

    python benchmarks/check_xppaut.py /usr/share/doc/xppaut

Each model is also written out again as .ode, and XPPAUT runs that file too. Both sides take the same fixed
Runge-Kutta steps, so that neither chaos nor a jump in the equations hides a difference in reading.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from outcomes import refusal, tally

from bifurc import BifurcError, Model
from bifurc.arrays import Array
from bifurc.formats.models import load_model
from bifurc.formats.text import read_text
from bifurc.formats.xpp.writer import write_ode

STEPS = 200
TOLERANCE = 1e-6  # of each state's largest size; XPPAUT stores its output in single precision


def step_for(model: Model) -> float:
    """A step inside the stability limit, at the start and along the path."""
    field = model.field(reduced=False)
    fastest = np.abs(np.nan_to_num(field.linearize(field.start)[:, :-1])).sum(axis=1).max()
    step = float(2.0 ** np.floor(np.log2(min(0.01, 0.2 / max(fastest, 1.0)))))
    with np.errstate(all="ignore"):
        while step > 1e-9 and not np.isfinite(runge_kutta(model, step)).all():
            step /= 2
    return step


def runge_kutta(model: Model, step: float) -> Array:
    field = model.field(reduced=False)
    path = [field.start]
    for t in step * np.arange(STEPS):
        u = path[-1]
        a = field.rhs(u, t)
        b = field.rhs(u + step / 2 * a, t + step / 2)
        c = field.rhs(u + step / 2 * b, t + step / 2)
        path.append(u + step / 6 * (a + 2 * b + 2 * c + field.rhs(u + step * c, t + step)))
    return np.array(path)


def xppaut(text: str, step: float) -> Array | None:
    """The states over time, or None where XPPAUT cannot read the file. Noise is switched off."""
    body = re.split(r"(?im)^[ \t]*d(?:one)?[ \t]*$", text)[0]
    # Named sets would each get a run of their own, `only` drops columns, and `fold` wraps angles.
    body = re.sub(r"(?im)^set [^}]*}|^only .*|,? *\bfold=\w+", "", re.sub(r"(?im)^w[a-z]* +(?=[a-z])", "number ", body))
    options = f"@ meth=rk4,dt={step!r},total={STEPS * step!r},trans=0,nout=1,njmp=1,bound=1e30,maxstor=5000"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(f"{body}\n{options}\ndone\n", encoding="utf-8")
        command = ["xppaut", "model.ode", "-silent"]
        subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=60, check=False)
        output = Path(folder, "output.dat")
        return np.loadtxt(output, ndmin=2)[:, 1:] if output.exists() and output.stat().st_size else None


def difference(model: Model, text: str) -> float | None:
    """The largest relative difference between our path of `model` and XPPAUT's of `text`."""
    step = step_for(model)
    ours, theirs = runge_kutta(model, step), xppaut(text, step)
    if theirs is None:
        return None
    if len(theirs) < len(ours):
        return np.inf
    sizes = np.maximum(np.abs(ours).max(axis=0), 1e-9 * np.abs(ours).max() + 1e-300)
    return float((np.abs(theirs[: len(ours), : ours.shape[1]] - ours) / sizes).max())


def verdict(path: Path) -> tuple[str, str]:
    try:
        model = load_model(path)
    except BifurcError as error:
        feature, message = refusal(error, path)
        if feature:
            return f"refused: {feature}", message
        rejected = xppaut(read_text(path), 0.01) is None
        return "broken, and XPPAUT rejects it too" if rejected else "refused: another cause", message
    text, notes = write_ode(model)
    read = difference(model, read_text(path))
    if read is not None and not read <= TOLERANCE:
        return "differs, with a warning" if model.warnings else "FAILS", f"read {read:.0e} {model.warnings}"
    if read is not None and any("too large" in note for note in notes):
        return "loads and agrees, but is too large to write for XPPAUT", f"read {read:.0e}"
    written = difference(model, text)
    if written is None or not written <= TOLERANCE:
        return "FAILS", f"read {read}, written {written}"
    if read is None:
        return "loads, though XPPAUT rejects it", f"written {written:.0e}"
    return "loads and agrees", f"read {read:.0e}, written {written:.0e}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    files = sorted(parser.parse_args().folder.rglob("*.ode"))
    if not shutil.which("xppaut") or not files:
        sys.exit("this needs xppaut on the PATH, and a folder with .ode files")
    return tally(files, verdict)


if __name__ == "__main__":
    sys.exit(main())
