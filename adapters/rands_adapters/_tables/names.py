"""What the name of a column, or a word in a cell, says about it."""

import re
from collections.abc import Collection

LABELS = ("system", "scenario", "label")
# In order of preference: the first are shared by the systems, and the last may number all runs in turn.
REPLICATIONS = (
    *(
        "replication",
        "rep",
        "repetition",
        "replicate",
        "fork",
        "iteration",
        "trial",
        "run",
        "run number",
        "run no",
        "run id",
    ),
    *("runid", "seed", "random seed"),
)
STEPS = ("step", "tick", "ticks", "time step", "timestep")
TIMES = ("time", "t", "sim time", "simtime", "clock", "date", "hour", "day", "week", "month", "year", "period")
METRIC_NAMES = ("metric", "measure", "kpi", "indicator", "response", "statistic", "performance measure")
MAYBE_METRIC_NAMES = ("name", "variable", "output", "key")
_STATISTICS = ("average", "mean", "avg", "minimum", "min", "maximum", "max", "total", "sum", "count", "observations")
ROW_NAMES = ("", "unnamed: 0", "index", "id", "no", "nr", "n", "x", "row", "obs", "observation", "sample")

_SUMMARY = re.compile(
    r"(grand |overall |sample |sub ?)?(means?|average|avg|totals?|sum|median|min(imum)?|max(imum)?|count|n|range|"
    r"var(iance)?|s|sd|se|sem|st(d|andard)? ?(dev(iation)?|err(or)?)?|stdev ?[sp]?|half ?width|summary|overall|all|"
    r"(\d+ ?% ?)?(ci|confidence( interval)?|lower|upper|low|high|lcl|ucl)( .*)?|\d+ ?%( half ?width| hw)?|±|\+/)"
)
_COUNTED = re.compile(
    r"(rep[a-z]*|run|trial|iter[a-z]*|seed|sample|obs[a-z]*|day|week|month|r|x|v|#)? ?(no )?#? ?(\d+)"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?")
_QUANTITIES = re.compile(
    r"wait|cost|time|delay|util|throughput|queue|profit|revenue|length|count|duration|rate|loss|level|stock|"
    r"served|arrival|latency|occupancy|makespan|flow|wip|backlog|energy|price|error|accuracy|population|"
    r"\b(stay|busy|idle|seen|lost|reward|memory|sales|income|distance|tardiness|fill)\b|"
    r"\b(precision|recall|f1|auc|rmse|mae|p50|p90|p95|p99|user|sys|real)\b"
)


_MEASURED = re.compile(r"\b(statistic|stat|metric|measure|kpi|indicator|response|quantity|data item)s?\b")
_ENTITY = re.compile(
    r"(customer|patient|job|entity|agent|call|order|part|item|vehicle|packet|person|trip(info)?)( ?(id|no|number|#))?"
)
_CLOCK = re.compile(r"run ?time|elapsed|wall|cpu|clock|time ?stamp|exec(ution)? time|comput[a-z]* time")


_STEP = re.compile(
    r"((sim|simulation|global|train|training|trainer/global|env|current|model) )?"
    r"(step|timesteps?|epoch|tick|time|generation|second|minute|timestamp)( (time|number|no|index|s|sec|min|h|ms))?"
)
CALENDAR = ("day", "week", "month", "year", "date", "period")  # Each may well be a replication.
SUITES = re.compile(
    r"(benchmark|bench|test|test ?case|case|workload|data ?set|instance|problem|task|env|environment|query)( name| id)?"
)
BUILDS = ("version", "build", "branch", "commit", "revision", "release")
SUCCESSES = ("success", "successful", "succeeded", "ok", "passed", "converged")
# A part of a run, and so nested in its seed.
INNER = re.compile(r"(eval|evaluation|test|validation) (\w+ )?(seed|episode|run|id|no)|evaluation|eval|episode|fold")
SETTINGS = re.compile(r"(params?|config|hparams?) .+|lr|learning rate|batch size|dropout|weight decay|momentum")
SPREADS = re.compile(r"\b(sd|std|stdev|stddev|deviation|sem|stderr|std err|half ?width|ci\d*|confidence|score error)\b")
CENTRES = re.compile(r"\b(mean|average|avg|median|score)\b")
COUNTS = re.compile(r"((n|num|number|no|#) ?(of )?)?(replications|reps|runs|seeds|trials|repetitions)( completed)?")
STATES = re.compile(r"((run|trial|job) )?(state|status)")
GOOD_ENDS = re.compile(r"ok|success(ful)?|succeeded|complete(d)?|finished|done|pass(ed)?|terminated")
BAD_ENDS = re.compile(r"fail(ed|ure)?|pruned|crash(ed)?|error|timed? ?out|killed|aborted|cancell?ed|running|oom")


def may_be_step(name: str) -> bool:
    """Whether it may name a run's clock. It may name a metric too, so its values must show which."""
    return plain(name) in (*STEPS, *TIMES) or bool(_STEP.fullmatch(plain(name)))


def is_firmly_a_run(name: str) -> bool:
    """Whether it can only name a replication. An iteration or a trial may be a step."""
    return replication_rank(name) is not None and not re.match("iter|trial", plain(name))


def are_runs(texts: Collection[str]) -> bool:
    """Whether they can only name replications, as Run 1 and Run 2 do."""
    return all(re.fullmatch(r"(rep[a-z]*|run|trial|seed) ?(no )?#? ?\d+", plain(text)) for text in texts)


def tells_measurements_apart(name: str, levels: Collection[str]) -> bool:
    """Whether a column says what, or whom, a row measures, and not in which system."""
    is_kinds = len(levels) > 1 and all(plain(text) in _STATISTICS for text in levels)
    return is_kinds or bool(_MEASURED.search(plain(name)) or _ENTITY.fullmatch(plain(name)))


def is_computers_time(name: str) -> bool:
    return bool(_CLOCK.search(plain(name)))


def plain(name: str) -> str:
    """A name without its case, brackets and separators, so that ``[run number]`` is ``Run_Number``."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name.strip()).casefold()
    return text if text == "unnamed: 0" else " ".join(re.sub(r"[\[\]()_.:-]", " ", text).split())


def replication_rank(name: str) -> int | None:
    """Its place among the names of a replication's number, if it is one."""
    text = plain(name)
    for form in (text, re.sub(r" ?(#|\b(number|num|no|nr|id|index|idx))$", "", text).strip()):
        if form in REPLICATIONS:
            return REPLICATIONS.index(form)
    return len(REPLICATIONS) if text.endswith(" seed") else None


def is_summary(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(plain(text)))


def are_counted(texts: list[str]) -> bool:
    """Whether these name replications, as rep1 and rep2 do, or days."""
    found = [_COUNTED.fullmatch(plain(text)) for text in texts]
    if not all(found):
        return all(_DATE.fullmatch(text.strip().casefold()) for text in texts)
    numbers = [int(match[3]) for match in found if match]
    is_bare = not any(match and match[1] for match in found)
    return len(set(numbers)) == len(numbers) and (not is_bare or (numbers[0] < 2 and is_counter(numbers)))


def is_counter(numbers: list[int]) -> bool:
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def quantities(name: str) -> frozenset[str]:
    return frozenset(found[0] for found in _QUANTITIES.finditer(plain(name)))


def name_different_quantities(names: list[str]) -> bool:
    """Whether these seem to be such things as a wait and a cost, and not systems."""
    kinds = {quantities(name) for name in names} - {frozenset[str]()}
    return len(kinds) > 1 and not frozenset.intersection(*kinds) - {"time", "queue", "rate"}
