"""Try bifurc on generated models, against an oracle that shares neither code nor method with it.

    python benchmarks/trial.py -n 1000 --seed 7 --jobs 2
    python benchmarks/trial.py --seed 7 --only 12,340

The exit status is 1 if a model is silently wrong or ends in a traceback. docs/trial.md gives the method.
"""

import os

# Before NumPy is imported. Idle threads that spin would count against the time limit.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))

import argparse
import json
import sys
import tempfile
from collections import Counter
from itertools import count, islice
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from trials.families import FAMILIES, family_of
from trials.running import OUTCOMES, RIGHT, UNFINISHED, WRONG, run


def indices(text: str) -> list[int]:
    return [natural(word) for word in text.split(",")]


def natural(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    folder = Path(tempfile.gettempdir(), "bifurc_trial")
    parser.add_argument("-n", type=natural, default=100, help="the number of models (default 100)")
    parser.add_argument("--seed", type=natural, default=0)
    parser.add_argument("--jobs", type=natural, default=1, help="processes (default 1)")
    parser.add_argument("--family", choices=FAMILIES, help="take the first N models of this family")
    parser.add_argument("--only", type=indices, metavar="INDEX,...", help="take just these models")
    parser.add_argument(
        "--limit", type=float, default=60, metavar="SECONDS", help="CPU time for a diagram (default 60)"
    )
    parser.add_argument("--check", action="store_true", help="pass check=True to bifurc.diagram")
    parser.add_argument("--save", type=Path, default=folder, metavar="FOLDER", help=f"for failures (default {folder})")
    parser.add_argument(
        "--record", type=Path, default=os.devnull, metavar="FILE", help="one line of JSON for each model"
    )
    return parser.parse_args()


def failure_line(record: dict[str, Any]) -> str:
    firsts = dict(reversed(record["faults"]))  # one fault of each kind
    causes = [record["reason"]] * bool(record["reason"]) + [f"{kind} {text}" for kind, text in reversed(firsts.items())]
    return f"{record['outcome']:10} {record['name']} [{', '.join(record['traits'])}]: {'; '.join(causes)}"


def report(records: list[dict[str, Any]]) -> None:
    columns = ("models", *OUTCOMES, "checks", "abstained", "bifurc s", "oracle s")
    print(f"\n{'family':12}", *(f"{column:>10}" for column in columns))
    for family in (*FAMILIES, "all"):
        if rows := [record for record in records if family in (record["family"], "all")]:
            counts = [len(rows), *(sum(row["outcome"] == outcome for row in rows) for outcome in OUTCOMES)]
            counts += [sum(row["checks"] for row in rows), sum(sum(row["abstentions"].values()) for row in rows)]
            means = [sum(row[key] for row in rows) / len(rows) for key in ("seconds", "oracle_seconds")]
            print(f"{family:12}", *(f"{number:10}" for number in counts), *(f"{mean:10.2f}" for mean in means))
    kinds = Counter(kind for record in records if record["outcome"] == WRONG for kind in dict(record["faults"]))
    abstentions = sum((Counter(record["abstentions"]) for record in records), Counter())
    for heading, tally in (("Silently wrong models, by fault", kinds), ("Abstentions", abstentions)):
        if tally:
            print(f"\n{heading}:", *(f"{number:6} {kind}" for kind, number in tally.most_common()), sep="\n")


def main() -> int:
    options = arguments()
    chosen = options.only or islice(
        (i for i in count() if options.family in (None, family_of(options.seed, i))), options.n
    )
    tasks = (delayed(run)(index, options.seed, options.limit, options.check, options.save) for index in chosen)
    records = []
    with options.record.open("w", encoding="utf-8") as file:
        for record in Parallel(options.jobs or 1, return_as="generator_unordered", batch_size=1)(tasks):
            records.append(record)
            print(json.dumps(record), file=file, flush=True)
            if record["outcome"] != RIGHT:
                print(failure_line(record), flush=True)
    report(records)
    if any(record["outcome"] != RIGHT for record in records):
        print(f"\nThe failures are saved in {options.save}.")
    return int(any(record["outcome"] not in (RIGHT, UNFINISHED) for record in records))


if __name__ == "__main__":
    sys.exit(main())
