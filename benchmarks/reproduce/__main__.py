from benchmarks.common import run_parts

if __name__ == "__main__":
    run_parts(
        "benchmarks.reproduce",
        [
            "lee_nelson",
            "rinott",
            "chen",
            "fan_hong",
            "guarantees",
            "inventory",
            "race_savings",
            "race_guarantee",
            "best_savings",
            "best_guarantee",
            "questions",
            "claims",
            "normal",
            "unfinished",
            "estimates",
            "gate",
            "search",
            "staffing",
            "large_scale",
            "flowline",
            "warmup",
            "false_alarms",
            "crashes",
        ],
    )
