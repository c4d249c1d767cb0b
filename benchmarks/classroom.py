"""How long a class waits for each cell of the classroom notebook, with 30 students and with 200."""

import tempfile
from pathlib import Path

from pricingbook.execute import execute
from pricinglib.book.contents import notebooks


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        slips = Path(scratch) / "slips.txt"
        for students in (30, 200):
            slips.write_text("\n".join(f"s{number}" for number in range(students)), encoding="utf-8")
            cells = execute(notebooks()["classroom"], {"hand_ins": str(slips)}).cells
            code = [cell for cell in cells if cell.cell_type == "code"]
            _, _, imports, *rest = (cell.metadata.papermill.duration for cell in code)  # two set parameters
            print(
                f"{students} students: imports {imports:.1f} s, slowest later cell {max(rest):.1f} s, "
                f"all cells {imports + sum(rest):.1f} s"
            )


if __name__ == "__main__":
    main()
