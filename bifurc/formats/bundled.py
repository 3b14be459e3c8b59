"""The models that come with the package. Importing this loads no NumPy."""

import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class BundledModel:
    """What a listing shows of a model that comes with the package."""

    name: str
    path: Path
    title: str
    states: tuple[str, ...]
    vary: dict[str, tuple[float, float]]


def bundled_files() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent / "models"
    # Beside an installed package, a folder called models would be someone else's.
    in_checkout = checkout.is_dir() and (package.parent / "pyproject.toml").is_file()
    return {path.stem: path for path in sorted((checkout if in_checkout else package / "bundled").glob("*.toml"))}


def bundled_models() -> list[BundledModel]:
    """The bundled models, in order of name."""
    found = []
    for name, path in sorted(bundled_files().items()):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        vary = {key: (low, high) for key, (low, high) in tables.get("vary", {}).items()}
        found.append(BundledModel(name, path, tables.get("title", ""), tuple(tables["equations"]), vary))
    return found
