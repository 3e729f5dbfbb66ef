"""Tables of scenarios."""

from . import numbers
from .table import LABEL_NAMES, RESERVED, Source, check_distinct, cleaned, label_in, read_table


def read_scenarios(source: Source) -> dict[str, dict[str, str]]:
    """Label -> parameters, as text. Labels are in the column ``system``, or else in the first named one.

    If that one's values repeat, every column is a factor, and the labels are made of them.
    """
    with read_table(source, (*LABEL_NAMES, "name")) as table:
        if table.uncomputed:
            raise ValueError(
                f"cell {table.uncomputed[0]} has a formula but no stored value; open the workbook in a spreadsheet "
                "and save it, so that its formulas are computed"
            )
        named = [i for i, name in enumerate(table.header) if name and name.casefold() != "unnamed: 0"]
        at, rows = table.column(*LABEL_NAMES, "name"), list(table.rows)
        if at is None and len(named) > 1 and len({cells[named[0]].strip() for _, cells in rows}) == len(rows):
            at = named[0]
            source.note(f"no column is named 'system', so the labels are from {table.header[at]!r}")
        columns = [i for i in named if i != at]
        check_distinct([table.header[i] for i in columns], table.line)
        scenarios: dict[str, dict[str, str]] = {}
        for row in rows:
            factors = (f"{table.header[i]}={cleaned(row[1][i])}" for i in columns)
            if (label := ", ".join(factors) if at is None else label_in(row, at)) in scenarios:
                raise ValueError(f"line {row[0]}: the label {label!r} is repeated")
            if (
                columns
                and row is rows[-1]
                and row[1][named[0] if at is None else at].strip().casefold() in ("total", "sum")
            ):
                raise ValueError(f"line {row[0]}: {label!r} looks like a row of totals; remove it or rename it")
            if columns and not any(row[1][i].strip() for i in columns):
                source.note(f"line {row[0]}: the scenario {label!r} has no parameters")
            scenarios[label] = {}
        numeric: list[tuple[dict[str, str], str, int]] = []
        for i in columns:
            name, words = table.header[i], []
            if name.casefold() in RESERVED:
                raise ValueError(f"line {table.line}: a parameter cannot be named {name!r}; rename the column")
            for parameters, (line, cells) in zip(scenarios.values(), rows, strict=True):
                parameters[name] = cell = cleaned(cells[i])
                if numbers.is_number(cell, source.decimal or ".,") and not cell.isalpha():
                    numeric.append((parameters, name, line))
                elif cell.startswith("#") and cell.endswith(("!", "?", "N/A")):
                    raise ValueError(f"line {line}: {name} is a spreadsheet error, {cell}")
                else:
                    words.append((line, cell))
            if 0 < len(words) < len(rows):
                source.note(f"line {words[0][0]}: {name} is the text {words[0][1]!r:.60}, but elsewhere a number")
        cells, lines = [parameters[name] for parameters, name, _ in numeric], [line for *_, line in numeric]
        texts = numbers.point_form(cells, lines, table.delimiter, source.decimal)
        commas = [(line, cell) for line, cell in zip(lines, cells, strict=True) if "," in cell]
        if commas and table.delimiter == "," and source.decimal is None:
            source.note(f"line {commas[0][0]}: {commas[0][1]!r} was read as a number; --decimal . keeps a list as text")
        for (parameters, name, _), text in zip(numeric, texts, strict=True):
            parameters[name] = text
        return scenarios
