"""The assembly risk of real machined parts, over HTTP, beside a direct sum over the file.

Run `python -m benchmarks.assembly_risk DATA_FOLDER`. The folder holds `nist_cmm.csv`, from the NIST and MTC
Smart Manufacturing Systems Test Bed. The file has no losses or times: every dimension is rated alike, the
bands and costs are those of Liu et al., and the samples are placed an hour apart.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

from tests.support import cases
from tests.support.service import new_database, postgres, running

START = 1_767_225_600  # 2026-01-01
PAPER = cases.steps("cylinder-head")[0]["body"]["assembly_risk"]


def signal_of(row):
    return f"{row['feature']} {row['characteristic']} {row['sheet_row']}"


def tolerance_of(row):
    return max(abs(float(row[side] or 0)) for side in ("upper_tol", "lower_tol"))


def load(client, part, rows):
    """Define one part's dimensions as KRCs of equal weight at tolerance, and post its measurements."""
    dimensions = {signal_of(row): row for row in rows}
    candidates = [
        {"krc": name, "tolerance": tolerance_of(row), "ratings": {"severity": ["medium"]}}
        for name, row in dimensions.items()
    ]
    request = {"candidates": candidates, "base_loss": PAPER["base_loss"], "max_loss": PAPER["max_loss"]}
    weighed = client.post("/v1/fits/krc-weights", json=request).raise_for_status().json()["assembly_risk"]
    signals = {name: {"nominal": float(row["nominal"]), "unit": "mm"} for name, row in dimensions.items()}
    definition = {"signals": signals, "assembly_risk": PAPER | {"krcs": weighed["krcs"]}}
    client.put(f"/v1/assets/{part}", json=definition).raise_for_status()
    readings = [
        {
            "asset": part,
            "signal": signal_of(row),
            "time": START + 3600 * int(row["sample_no"]),
            "value": float(row["value_mm"]),
        }
        for row in rows
    ]
    return len(dimensions), client.post("/v1/readings", json=readings).json()["accepted"]


def direct_loss(rows):
    used = [abs(float(row["value_mm"]) - float(row["nominal"])) / tolerance_of(row) for row in rows]
    return PAPER["base_loss"] + (PAPER["max_loss"] - PAPER["base_loss"]) * sum(used) / len(used)


def report(client, part, rows):
    dimensions, accepted = load(client, part, rows)
    risks, differences = [], []
    for sample in sorted({int(row["sample_no"]) for row in rows}):
        health = client.get(f"/v1/assets/{part}/health", params={"as_of": START + 3600 * sample}).json()
        risk = health["assembly_risk"]
        risks.append(risk["risk"])
        differences.append(
            abs(risk["loss"] - direct_loss([r for r in rows if int(r["sample_no"]) == sample]))
        )
    top = risk["krcs"][0]
    print(
        f"{part}: {dimensions} KRCs, {accepted} of {len(rows)} readings; "
        f"risk {min(risks):.2f} to {max(risks):.2f}; "
        f"last loss {risk['loss']:.2f}, risk {risk['risk']:.2f}, band {risk['band']}, {health['status']}, "
        f"time to threshold {risk['time_to_threshold']}; largest share {top['krc']} {top['share']:.0%}; "
        f"largest difference from the direct sum {max(differences):.0e}"
    )


def main(folder):
    by_part = defaultdict(list)
    for row in csv.DictReader((Path(folder) / "nist_cmm.csv").read_text().splitlines()):
        by_part[row["part"]].append(row)
    with postgres() as server, new_database(server) as url, running(url, worker=False) as service:
        for part, rows in by_part.items():
            report(service.client, part, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
