"""What to do next about each product, in a manager's words, with the command that does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pricingaudit.audit.advice import CUT, RISE, Advice, Span
from pricingaudit.audit.evidence import Evidence
from pricingaudit.audit.verdicts import (
    DECISIVE,
    FAILED,
    NOT_IDENTIFIED,
    Judgement,
    Request,
    columns_that_matter,
)
from pricingaudit.product import Product
from pricingaudit.sales.files.source import Source
from pricingaudit.sales.ledger import listed
from pricingaudit.sales.options import as_options
from pricingaudit.sales.questions import command_line
from pricingaudit.sales.roles.vocabulary import words
from pricinglib.drift.lasting import PERIODS_A_LAG
from pricinglib.errors import InputError
from pricinglib.panel import MIN_PERIODS
from pricinglib.phrases import money, plural

NO_SIGN = "The interval reaches zero, so it gives no figure for units or profit."


@dataclass(frozen=True)
class Step:
    action: str
    why: str = ""
    command: str = ""


@dataclass(frozen=True)
class Commands:
    """Commands on the audited file, with the `options` that it was read and judged under."""

    source: Source
    options: Mapping[str, Any]

    def line(self, command: str, **changed: Any) -> str:
        return command_line(command, self.source, {**self.options, **changed})


def next_step(
    product: Product, evidence: Evidence | None, judged: Judgement, asked: Request, commands: Commands
) -> Step:
    test, advice = commands.line("plan", product=product.name), judged.advice
    doubts = {note.code for note in judged.notes if note.kind == "doubt"}
    if judged.verdict == FAILED:
        return Step("Run the audit again.", command=commands.line("audit", jobs=1))
    if product.doubts:
        return Step("Check how the file was read.", "The note below says how.", commands.line("audit"))
    if evidence and (unused := columns_that_matter(evidence, asked)):
        why = "If it only follows from the sales or the price, leave it out with --ignore. Otherwise:"
        controls = [*as_options({"controls": commands.options.get("controls")}).controls, *unused]
        return Step(
            f"Say whether {listed(unused, 3)} can move sales.", why, commands.line("audit", controls=controls)
        )
    if advice and not advice.today.is_sure and (product.idle or judged.verdict != NOT_IDENTIFIED):
        return withdrawn(advice)
    testable = evidence is not None or _testable(product)
    if advice and advice.margin <= 0:
        why = f"{resting_on(advice)}, it sells at or below cost, so a rise loses less."
        return Step("Raise the regular price.", why, test if testable else "")
    periods = product.rows["period"].nunique()
    if product.is_new and (lacking := max(MIN_PERIODS, PERIODS_A_LAG * asked.horizon) - periods) > 0:
        more = plural(lacking, f"more {product.frequency.noun}")
        return Step(f"Wait for {more} of sales, then audit again.", "It is new.", commands.line("audit"))
    if not testable:
        action = "Export a longer history" if 0 < periods < MIN_PERIODS else "Mend the data"
        return Step(f"{action}, then audit again.", command=commands.line("audit"))
    if asked.horizon > (longest := periods // PERIODS_A_LAG):
        why = "A shorter horizon leaves out whatever shoppers do after it."
        return Step(
            "Export a longer history, or shorten the horizon.", why, commands.line("audit", horizon=longest)
        )
    if "factor" in words(commands.options.get("price")) and asked.horizon and judged.verdict != DECISIVE:
        why = "`pricinglib readout` takes the sales and the schedule. For the response in the same period:"
        return Step("Read this test out with its schedule.", why, commands.line("audit", horizon=0))
    if not asked.horizon:
        why = "The same period's response is no guide to a lasting change of the regular price."
        return Step("Audit over a horizon for advice.", why, commands.line("audit", horizon=None))
    if "directions" in doubts:
        why = (
            "Make the change that you intend in regions drawn at random, and give `pricinglib "
            "readout` the list."
        )
        return Step("Test one direction.", why)
    if doubts == {"unsettled"} and evidence and evidence.response and (late := evidence.response.late):
        if evidence.response.estimate.width > asked.width:  # over a longer horizon it would be wider still
            longer = commands.line("plan", product=product.name, horizon=late.until)
            return Step("Run a price test, over a longer horizon.", command=longer)
        if late.until == asked.horizon:
            return Step("Export a longer history.", "This one is too short for a longer horizon.")
        return Step("Audit over a longer horizon.", command=commands.line("audit", horizon=late.until))
    if advice and advice.rise and advice.cut:
        return _weighed(advice, judged.verdict == DECISIVE, asked, commands, product)
    reaches_zero = evidence and evidence.estimate and evidence.estimate.upper >= 0 and not doubts
    return Step(
        "Run a price test.",
        NO_SIGN if reaches_zero else "The history gives no advice on the regular price.",
        test,
    )


def _weighed(advice: Advice, decisive: bool, asked: Request, commands: Commands, product: Product) -> Step:
    rise, cut, size = advice.rise, advice.cut, f"{100 * abs(asked.change):g}%"
    test = commands.line("plan", product=product.name)
    if not (rise and cut and rise.profit and cut.profit):
        if not decisive or not rise:
            return Step("Run a price test.", command=test)
        why = f"A {size} rise would change units by {spanned(rise.volume)}. Whether it pays depends on cost"
        if "cost" in product.rows:
            return Step(
                "Use the elasticity, and fill in its costs for advice.", f"{why}, and its rows have none."
            )
        return Step(
            "Use the elasticity, and add costs for advice.", f"{why}:", commands.line("audit", cost="COLUMN")
        )
    if step := worth_making(advice):
        return Step(step.action, f"{step.why} To confirm it with a test:", test)
    why = f"{resting_on(advice)}, neither a rise nor a cut of {size} is sure to pay."
    if decisive or max(rise.profit.upper, cut.profit.upper) < 0:
        return Step("Keep the price.", why)
    return Step("Run a price test.", why, test)


def resting_on(advice: Advice) -> str:
    today = advice.today
    return (
        f"At today's price of {money(today.price)} and cost of {money(today.cost)}, a margin of "
        f"{today.margin:.0%}"
    )


def worth_making(advice: Advice) -> Step | None:
    """The change of price that the advice calls for, if there is one."""
    verb, move = ("Raise", advice.rise) if advice.profit_from == RISE else ("Cut", advice.cut)
    if advice.profit_from not in (RISE, CUT) or not move or not move.profit:
        return None
    effect = f"profit would change by {spanned(move.profit)} and units by {spanned(move.volume)}"
    return Step(
        f"{verb} the regular price by {100 * abs(move.change):g}%.", f"{resting_on(advice)}, {effect}."
    )


def withdrawn(advice: Advice) -> Step:
    if any(note.code == "not_sold" for note in advice.today.notes):
        return Step("No step: it no longer sells.")
    return Step(
        "Check today's price and cost.", "Advice rests on them, and the note below says what is in doubt."
    )


def _testable(product: Product) -> bool:
    """Whether a test could be planned from these rows."""
    try:
        product.panel()
    except InputError:
        return False
    return True


def spanned(span: Span) -> str:
    """>>> spanned(Span(0.02, -0.011, 0.05))
    '+2.0% (−1.1% to +5.0%)'
    """
    return f"{span.change:+.1%} ({span.lower:+.1%} to {span.upper:+.1%})".replace("-", "−")
