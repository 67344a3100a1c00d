"""Write notebooks/data/survey_simulated.csv: invented perch, in a sheet made untidy on purpose."""

from pathlib import Path

import numpy as np

LINF, K, T0, SD_OF_LOGS = 40, 0.25, -0.5, 0.1
UNREADABLE = [3, 41, 97, 130]  # rows whose age is replaced by a code
SLIPPED = 57  # the row whose length loses its decimal comma

rng = np.random.default_rng(10)
n = 240
ages = np.arange(1, 13)
survivors = np.exp(-0.05 * ages)
age = rng.choice(ages, n, p=survivors / survivors.sum())
length = LINF * (1 - np.exp(-K * (age - T0))) * rng.lognormal(0, SD_OF_LOGS, n)
weight = 0.01 * length**3.1 * rng.lognormal(0, 0.08, n)

length, weight = length.round(1), weight.round()
age[UNREADABLE] = -99
length[SLIPPED] *= 10

rows = [f"P{i + 1:03};{age[i]};{length[i]:.1f};{weight[i]:.0f}" for i in range(n)]
rows.append(f"Mean;{age.mean():.1f};{length.mean():.1f};{weight.mean():.0f}")
lines = [
    "SIMULATED perch survey (invented for teaching: these are not real fish);;;",
    "An age of -99 means that the otolith could not be read;;;",
    ";;;",
    "Fish;Age;Length;Weight",
    ";years;cm;g",
    *(row.replace(".", ",") for row in rows),
]
target = Path(__file__).parents[1] / "notebooks" / "data" / "survey_simulated.csv"
target.parent.mkdir(exist_ok=True)
target.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
