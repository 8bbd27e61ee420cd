"""Which code this process runs, so that a run can refuse a worker that has any other.

A version number says too little, since every commit between two releases has the same one.
"""

import hashlib
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

DISTRIBUTION = "ebcm-sweep"


def source_digest(*packages: Path) -> str:
    """Hash the modules in these folders. Their place and their line endings do not count."""
    digest = hashlib.sha256()
    for package in packages:
        modules = {
            path.relative_to(package.parent).with_suffix("").parts: path
            for path in package.rglob("*.py")
        }
        for parts in sorted(modules):
            if all(part.isidentifier() for part in parts):  # unlike an editor's spare copies
                source = modules[parts].read_bytes().replace(b"\r\n", b"\n")
                digest.update(b"\0".join((".".join(parts).encode(), source, b"")))
    return digest.hexdigest()[:12]


def _packages() -> tuple[Path, ...]:
    """Return the folders of the packages that a worker imports."""
    core, root = find_spec("ebcm_core"), Path(__file__).parents[2]
    assert core and core.origin
    return Path(core.origin).parent, root / "storage", root / "sweeps"


# Taken on import, because a worker keeps its old code in memory when the files are upgraded.
_BUILD = f"{version(DISTRIBUTION)}+{source_digest(*_packages())}"


def build() -> str:
    """Return the version and the digest of the source, joined by a plus sign."""
    return _BUILD
