from benchmarks.common import run_parts

if __name__ == "__main__":
    run_parts(
        "benchmarks.speed",
        [
            "bootstrap",
            "overhead",
            "peers",
            "growth",
            "evidence",
            "study",
            "reading",
            "search",
            "workers",
            "scale",
            "large_k",
            "million",
            "flowline",
        ],
    )
