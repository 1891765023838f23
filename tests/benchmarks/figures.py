from statistics import median


def spread(values, decimals=2):
    values = list(values)
    return f"{median(values):.{decimals}f} / {max(values):.{decimals}f}"


def print_table(titles, rows):
    for cells in (titles, ["---"] * len(titles), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
