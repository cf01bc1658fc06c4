"""The table of variables in docs/product.md."""

from pipeline.fitting.variables import ALL, ESTIMATE, SIGNED


def variable_table() -> str:
    lines = ["| variable | kind | dimensions | units | meaning |", "|---|---|---|---|---|"]
    for variable in ALL:
        kind = {ESTIMATE: "estimate", SIGNED: "signed"}.get(variable.parts, "")
        units = (variable.units or "").format(data="u")
        cells = (f"`{variable.name}`", kind, ", ".join(variable.dims), units, variable.description)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(variable_table())
