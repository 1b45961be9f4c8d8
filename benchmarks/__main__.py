"""Run all benchmarks, or those named: python -m benchmarks [NAME ...]."""

import importlib
import pkgutil
import sys

import benchmarks

modules = [each.name for each in pkgutil.iter_modules(benchmarks.__path__)]
missed = 0
for name in sys.argv[1:] or [name for name in modules if not name.startswith("_")]:
    print(f"\n{name}")
    for measurement in importlib.import_module(f"benchmarks.{name}").measure():
        print(f"  {measurement}", flush=True)
        missed += measurement.missed
sys.exit(f"\n{missed} targets missed" if missed else 0)
