import json
from pathlib import Path


def test_the_demo_answers_both_questions_in_one_report(rands):
    cheapest, compared = json.loads(rands("demo clinic --seed 1 --format json --report r.html").out)
    assert cheapest["best"] == compared["best"] == "nurses=4, doctors=4"
    assert compared["verdicts"]["nurses=3, doctors=4"] == "baseline"
    page = Path("r.html").read_text("utf-8")
    assert (
        page.index("The cheapest shown to meet")
        < page.index("<h2>Estimates")
        < page.index('alt="Mean wait against cost: at most 8"')
        < page.index("With probability")
        < page.index("How to repeat")
    )
    assert 'alt="Against nurses=3, doctors=4"' in page
