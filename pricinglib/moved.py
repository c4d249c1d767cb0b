"""Import paths of earlier releases, and where their contents are now. Users' programs still import them."""

import pkgutil
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# From a path under `pricinglib` to the module that holds its names. A former package has none.
MOVED = {
    "analyst": "",
    "analyst.advice": "pricingaudit.audit.advice",
    "analyst.audit": "pricingaudit.audit.audit",
    "analyst.commands": "pricingaudit.commands",
    "analyst.compliance": "pricingaudit.price_test.compliance",
    "analyst.drawing": "pricingaudit.report.drawing",
    "analyst.evidence": "pricingaudit.audit.evidence",
    "analyst.experiment": "pricingaudit.price_test.experiment",
    "analyst.findings": "pricingaudit.price_test.findings",
    "analyst.groups": "pricingaudit.audit.groups",
    "analyst.instrument": "pricinglib.drift.instrument",
    "analyst.next_steps": "pricingaudit.audit.next_steps",
    "analyst.output": "pricingaudit.report.output",
    "analyst.placebo": "pricinglib.drift.placebo",
    "analyst.placebo_paths": "pricinglib.drift.placebo_paths",
    "analyst.planning": "pricingaudit.price_test.planning",
    "analyst.price_history": "pricingaudit.audit.price_history",
    "analyst.product": "pricingaudit.product",
    "analyst.readout": "pricingaudit.price_test.readout",
    "analyst.render": "pricingaudit.report.render",
    "analyst.report": "pricingaudit.audit.audit",
    "analyst.rivals": "pricingaudit.audit.paper_methods",
    "analyst.schedule": "pricingaudit.price_test.schedule",
    "analyst.schedule_file": "pricingaudit.price_test.schedule_file",
    "analyst.sources": "pricingaudit.chapter_input",
    "analyst.substitutes": "pricingaudit.audit.substitutes",
    "analyst.verdicts": "pricingaudit.audit.verdicts",
    "book.addresses": "pricingbook.site.addresses",
    "book.build": "pricingbook.build",
    "book.collect": "pricingbook.collect",
    "book.copies": "pricingbook.site.portable_notebooks",
    "book.downloads": "pricingbook.site.downloads",
    "book.execute": "pricingbook.execute",
    "book.kernels": "pricingbook.kernels",
    "book.latex": "pricingbook.latex",
    "book.lesson": "pricingbook.site.lesson",
    "book.page": "pricingbook.page",
    "book.pdf": "pricingbook.site.pdf",
    "book.render": "pricingbook.site.pages",
    "book.results": "pricingbook.results",
    "book.run": "pricingbook.run",
    "book.settings": "pricingbook.settings",
    "book.study": "pricinglib.book.market_and_methods",
    "book.sweep": "pricingbook.sweep",
    "book.sweep_page": "pricingbook.sweep_page",
    "book.wheel": "pricingbook.site.wheel",
    "colours": "pricinglib.style",
    "estimation.boosted_trees": "pricinglib.estimation.trees.regressor",
    "estimation.boosting": "pricinglib.estimation.trees.forest",
    "estimation.drift": "",
    "estimation.drift.basis": "pricinglib.drift.basis",
    "estimation.drift.covariance": "pricinglib.drift.covariance",
    "estimation.drift.cycles": "pricinglib.drift.cycles",
    "estimation.drift.fit": "pricinglib.drift.fit",
    "estimation.drift.gaps": "pricinglib.drift.gaps",
    "estimation.drift.kalman": "pricinglib.drift.kalman",
    "estimation.drift.lags": "pricinglib.drift.lags",
    "estimation.drift.lasting": "pricinglib.drift.lasting",
    "estimation.drift.model": "pricinglib.drift.model",
    "estimation.drift.parts": "pricinglib.drift.parts",
    "estimation.drift.placebo": "pricinglib.drift.placebo",
    "estimation.drift.placebo_paths": "pricinglib.drift.placebo_paths",
    "estimation.drift.reml": "pricinglib.drift.reml",
    "estimation.kernel": "pricinglib.estimation.trees.kernel",
    "estimation.reporting": "pricinglib.inference.reporting",
    "readers": "",
    "readers.kilts": "pricinglib.scanner.readers.kilts",
    "readers.kilts_calendar": "pricinglib.scanner.readers.kilts_calendar",
    "readers.kilts_movement": "pricinglib.scanner.readers.kilts_movement",
    "readers.kilts_tables": "pricinglib.scanner.readers.kilts_tables",
    "readers.orange_juice": "pricinglib.scanner.readers.orange_juice",
    "readers.sales": "",
    "readers.sales.amount_roles": "pricingaudit.sales.roles.amount_roles",
    "readers.sales.checks": "pricingaudit.sales.checks.amounts",
    "readers.sales.columns": "pricingaudit.sales.roles.columns",
    "readers.sales.controls": "pricingaudit.sales.roles.controls",
    "readers.sales.costs": "pricingaudit.sales.roles.costs",
    "readers.sales.crosschecks": "pricingaudit.sales.checks.crosschecks",
    "readers.sales.date_cells": "pricingaudit.sales.cells.date_cells",
    "readers.sales.date_words": "pricingaudit.sales.cells.date_words",
    "readers.sales.dates": "pricingaudit.sales.cells.dates",
    "readers.sales.hidden": "pricingaudit.sales.checks.merged_rows",
    "readers.sales.labels": "pricingaudit.sales.cells.labels",
    "readers.sales.ledger": "pricingaudit.sales.ledger",
    "readers.sales.numbers": "pricingaudit.sales.cells.numbers",
    "readers.sales.options": "pricingaudit.sales.options",
    "readers.sales.part_periods": "pricingaudit.sales.checks.part_periods",
    "readers.sales.periods": "pricingaudit.sales.periods",
    "readers.sales.questions": "pricingaudit.sales.questions",
    "readers.sales.read": "pricingaudit.sales.read",
    "readers.sales.reversals": "pricingaudit.sales.checks.reversals",
    "readers.sales.roles": "pricingaudit.sales.roles.roles",
    "readers.sales.rows": "pricingaudit.sales.rows",
    "readers.sales.source": "pricingaudit.sales.files.source",
    "readers.sales.strays": "pricingaudit.sales.checks.mistyped_prices",
    "readers.sales.text": "pricingaudit.sales.files.text",
    "readers.sales.totals": "pricingaudit.sales.checks.totals",
    "readers.sales.vocabulary": "pricingaudit.sales.roles.vocabulary",
    "readers.sales.workbook": "pricingaudit.sales.files.workbook",
    "readers.sales.zeros": "pricingaudit.sales.checks.zeros",
    "scanner.cells": "pricinglib.scanner.windows",
}
# Names within those modules that have changed too, or gone elsewhere.
RENAMED = {
    "analyst.placebo": {name: f"pricinglib.drift.fit:{name}" for name in ("Calibration", "calibrate")},
    "analyst.render": {"INTERVAL_NAMES": "pricingaudit.report.render:INTERVAL_LABELS"},
    "analyst.report": {"interval_summary": "pricingaudit.audit.audit:Audit.interval_summary"},
    "analyst.verdicts": {"Question": "pricingaudit.audit.verdicts:Request"},
    "book.results": {"read_results": "pricingbook.results:load_results"},
    "readers.kilts_tables": {"Layout": "pricinglib.scanner.readers.kilts_tables:FileFormat"},
    "readers.sales.ledger": {"counted": "pricingaudit.sales.ledger:plural"},
}


class MovedModules:
    """An import hook that answers for the old paths. It loads nothing until one of them is imported."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "pricinglib" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[old])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        if old in RENAMED:
            names = vars(import_module(MOVED[old]))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})
            for name, reference in RENAMED[old].items():
                setattr(module, name, pkgutil.resolve_name(reference))
        elif MOVED[old]:
            sys.modules[module.__name__] = import_module(MOVED[old])  # the import gives that very module
