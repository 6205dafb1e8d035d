"""`python -m benchmarks [NAME ...]`: run the named benchmarks, or all of them, on one thread each."""

import os
import platform
import subprocess
import sys
from pathlib import Path

NAMES = (
    "speed",
    "series",
    "forecasts",
    "commands",
    "reading",
    "compare",
    "priors",
    "adaptive",
    "accuracy",
    "coverage",
    "models",
    "derive",
    "sampler",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print(f"{_processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        # A process each, since a child's peak memory would include that of a parent that has run other benchmarks.
        subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"], check=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return models[0].partition(":")[2].strip() if models else platform.processor()


if __name__ == "__main__":
    main(sys.argv[1:])
