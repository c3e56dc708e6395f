"""Write the walkthrough's three files into the present folder. All of their data is simulated.

The history ends yesterday, since a log that stopped long ago says nothing of this week.
"""

import csv
import random
from datetime import UTC, datetime, timedelta

DAYS = 1000
LIMIT = 4.5

chance = random.Random(1)
register = [["Equipment", "Description", "Line", "Type", "Install date"]]
orders = [["Date", "Equipment", "Order type", "Downtime (h)"]]
readings = [["Date", "Equipment", "clearance [mm]"]]


def day(number: int) -> str:
    return str(datetime.now(UTC).date() - timedelta(days=DAYS + 1 - number))


for number in range(1, 9):
    belt = f"belt-{number}"
    register.append([belt, f"Belt {number} (simulated)", "packing", "belt", day(0)])
    now = 0
    while (now := now + round(chance.weibullvariate(220, 3.5))) <= DAYS:
        orders.append([day(now), belt, "PM01", str(chance.randint(3, 9))])

for number in range(1, 5):
    pump = f"pump-{number}"
    register.append([pump, f"Pump {number} (simulated)", "washing", "pump", day(0)])
    level, pace = 0.5, chance.lognormvariate(0, 0.15)
    for now in range(DAYS % 7, DAYS + 1, 7):
        level += pace * chance.gammavariate(6, 0.02)
        readings.append([day(now), pump, f"{level + chance.gauss(0, 0.02):.2f}"])
        if level >= LIMIT - 0.15 and now < DAYS:
            orders.append([day(now + 1), pump, "PM02", "4"])
            level, pace = 0.5, chance.lognormvariate(0, 0.15)

for name, rows in {"register.csv": register, "work-orders.csv": orders, "readings.csv": readings}.items():
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    print(f"{name}: {len(rows) - 1} simulated rows")
