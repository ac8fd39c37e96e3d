"""Programs written against release 0.4.0, and a recorder of what that release made of them.

To record it, run this file with that release on the path: python programs_0_4.py DIRECTORY
Its pickles are recorded by the package `pickles`.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd
import programs
import programs_0_3
from pickles import processes

from expgof import process

ORDERS = "rate work_orders.csv --column failed_at --strata asset --windows assets.csv"
COMMANDS = [
    "events counts_with_hours.csv --count 3 --exposure 2 --test laplace",
    "events down_and_up.csv --column 1 --until 2 --test laplace",
    "events gauge.csv --column 1 --outages gauge_outages.csv --test laplace",
    "events interval_ends.csv --column 1 --count 2 --label end --test laplace",
    "events two_units_growth.csv --column Cum_ETI --by LRU --start 0 --test mil_handbook",
    "events year_month_day.csv --column year+month+day --where mag>=6.5 --test laplace",
    "rate --failures 8 --exposure 800 --forecast 100",
    "rate start_stop_rows.csv --column stop --entry start --strata id --event event",
    "rate zero_site.csv --times --column date --count n --by site",
    f"{ORDERS} --forecast 365d",
    f"{ORDERS} --until restored_at --where mode=seal",
    f"{ORDERS} --where failed_at>=2024-01-01 --distinct",
    f"{ORDERS} --by mode",
]


def logs():
    """Return a maker of a log for each meaning that the columns of a frame can have."""
    rows = pd.DataFrame(processes.ROWS)
    return {
        name: lambda meaning=meaning: process.EventLog.from_frame(rows, **meaning)
        for name, meaning in processes.FRAMES.items()
    }


def log_facts(log):
    return {
        "n_events": log.n_events,
        "exposure": log.exposure,
        "laplace": process.LaplaceTest().fit(log).statistic_,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    programs.write_records(
        Path(sys.argv[1]),
        {},
        logs={name: log_facts(make()) for name, make in logs().items()},
        commands={text: programs_0_3.run_command(text) for text in COMMANDS},
        flags={name: programs_0_3.flags(name) for name in programs_0_3.SUBCOMMANDS},
    )
