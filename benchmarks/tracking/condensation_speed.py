"""Time condensation (1,500 particles, both regions, 352×288) beside CSRT and its NumPy twin."""

import argparse
import os

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ[_name] = "1"  # before NumPy loads


def main() -> None:
    from benchmarks.claims.finding import HEADS, footage_tasks, variant
    from benchmarks.peers.compare import compare, mean_ms
    from edgetrack.settings.tracker import CondensationSettings
    from tests.support.twins.condensation import FloatCondensation

    parser = argparse.ArgumentParser("make bench-condensation_speed", description=__doc__)
    parser.add_argument("--frames", type=int, default=100, help="of each clip of a head")
    tasks = footage_tasks(HEADS, max(parser.parse_args().frames, 2))
    settings = CondensationSettings(particles=1500, profile="head", adaptive_diffusion=False)
    trackers = {
        "condensation": variant("condensation", **settings.model_dump()),
        "twin": lambda seed: FloatCondensation(settings, seed),
    }
    means = mean_ms(compare(trackers, ["csrt"], tasks, size=(352, 288)))
    for name, ms in means.items():
        print(f"{name:12} {ms:7.3f} ms a frame {ms / means['condensation']:7.1f} ×")


if __name__ == "__main__":
    main()
