"""How much results move with the seed, beside the release.  python -m benchmarks.seeds"""

import sys
import tempfile
from pathlib import Path

from benchmarks import workloads
from benchmarks.support import cpu_of, hardware
from benchmarks.trees import CHECKOUT, released

NAMES = ("trend", "trend_sd", "trend_lower", "level", "decadal_change", "sigma_trend", "rho")
SPREAD = """
import sys, warnings, xarray, trendmap
warnings.simplefilter("ignore")
data, model, names = xarray.load_dataset(sys.argv[1]), sys.argv[2], sys.argv[3:]
fits = [trendmap.fit(data.x, data.get("sd"), model=model, seed=k).drop_attrs() for k in range(30)]
for name in names:
    draws = xarray.concat([each[name] for each in fits], "seed")
    sd = fits[0][name.removesuffix("_sd").removesuffix("_lower") + "_sd"]
    print(f"{100 * float((draws.var('seed', ddof=1) / sd**2).mean()) ** 0.5:.1f}")
"""


def main() -> None:
    ozone = workloads.gozcards().few.isel(lev=slice(1, None, 3), lat=slice(1, None, 4))
    cases = {
        "ozone": ozone.rename(o3="x"),
        "climate": workloads.ersst(30, 30).few.rename(sst="x"),
    }
    print(hardware(), "\n\nThe sd over 30 seeds, in % of the posterior sd:\n")
    print("| model | code |", " | ".join(f"`{name}`" for name in NAMES), "|\n" + "|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for model, data in cases.items():
            data.to_netcdf(path := Path(folder) / f"{model}.nc")
            runs = [("released", released(), model), ("today", CHECKOUT, model)]
            runs += [("today", CHECKOUT, "climate-ar1")] * (model == "climate")
            for label, tree, preset in runs:
                command = (sys.executable, "-c", SPREAD, path, preset, *NAMES)
                said = cpu_of(*command, cwd=tree, PYTHONPATH=str(tree))[1]
                print(f"| `{preset}` | {label} |", " | ".join(said.split()), "|", flush=True)


if __name__ == "__main__":
    main()
