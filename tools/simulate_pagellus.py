"""Write growthkit/data/pagellus_simulated.csv: invented fish on Sahinler and Can's curve."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(2003)
n = 3125
# Most fish are aged 1 to 3, which gives about the R² that the paper reports.
hatched_years_ago = rng.choice(7, n, p=[0.015, 0.22, 0.575, 0.14, 0.035, 0.01, 0.005])
# Fish of the year are too small for the net until a month after the 15 June birthday.
first_day = np.where(hatched_years_ago == 0, 195, 0)
date = pd.Timestamp("1999-01-01") + pd.to_timedelta(rng.integers(first_day, 365), unit="D")
true_age = hatched_years_ago + (date - pd.Timestamp("1999-06-15")).days / 365
length = 37.494 * (1 - np.exp(-0.1491 * (true_age + 1.384))) + rng.normal(0, 3.305**0.5, n)

fish = pd.DataFrame({"date": date, "age": hatched_years_ago, "length": np.round(length, 1)})
target = Path(__file__).parents[1] / "growthkit" / "data" / "pagellus_simulated.csv"
fish.sort_values(["date", "age", "length"]).to_csv(target, index=False)
