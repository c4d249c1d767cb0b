"""What to do next about each product, in a manager's words, with the command that does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pricingaudit.audit.advice import CUT, RISE, Advice, Span
from pricingaudit.audit.evidence import Evidence
from pricingaudit.audit.verdicts import DECISIVE, FAILED, NOT_IDENTIFIED, Judgement, Request
from pricingaudit.product import Product
from pricingaudit.sales.files.source import Source
from pricingaudit.sales.questions import command_line
from pricingaudit.sales.roles.vocabulary import words
from pricinglib.drift.lasting import PERIODS_A_LAG
from pricinglib.errors import InputError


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
    doubts = {note.code for note in judged.notes if note.kind == "doubt" or note.code == "unsettled"}
    if judged.verdict == FAILED:
        return Step("Run the audit again.", command=commands.line("audit", jobs=1))
    if product.doubts:
        return Step("Check how the file was read.", "The note below says how.", commands.line("audit"))
    if advice and not advice.today.is_sure and (product.idle or judged.verdict != NOT_IDENTIFIED):
        return withdrawn(advice)
    testable = evidence is not None or _testable(product)
    if advice and advice.margin <= 0:
        why = f"{resting_on(advice)}, it sells at or below cost, so a rise loses less."
        return Step("Raise the regular price.", why, test if testable else "")
    if not testable:
        return Step("Mend the data, then audit again.", command=commands.line("audit"))
    if asked.horizon > (longest := product.rows["period"].nunique() // PERIODS_A_LAG):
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
    if doubts == {"unsettled"} and evidence and evidence.response:
        return Step(
            "Audit over a longer horizon.", command=commands.line("audit", horizon=evidence.response.longer)
        )
    if advice and advice.rise and advice.cut:
        return _weighed(advice, judged.verdict == DECISIVE, asked, commands, product)
    return Step("Run a price test.", "The history gives no advice on the regular price.", test)


def _weighed(advice: Advice, decisive: bool, asked: Request, commands: Commands, product: Product) -> Step:
    rise, cut, size = advice.rise, advice.cut, f"{100 * abs(asked.change):g}%"
    test = commands.line("plan", product=product.name)
    if not (rise and cut and rise.profit and cut.profit):
        if not decisive or not rise:
            return Step("Run a price test.", command=test)
        why = f"A {size} rise would change units by {spanned(rise.volume)}. Whether it pays depends on cost:"
        return Step(
            "Use the elasticity, and add costs for advice.", why, commands.line("audit", cost="COLUMN")
        )
    if step := worth_making(advice):
        return Step(step.action, f"{step.why} To confirm it with a test:", test)
    margin = resting_on(advice)
    if decisive or max(rise.profit.upper, cut.profit.upper) < 0:
        why = f"{margin}, neither a rise nor a cut of {size} is sure to pay. To look closer with a test:"
        return Step(
            "Keep the price.", why, commands.line("plan", product=product.name, width=asked.width / 2)
        )
    return Step("Run a price test.", f"{margin}, neither a rise nor a cut of {size} is sure to pay.", test)


def resting_on(advice: Advice) -> str:
    today = advice.today
    return (
        f"At today's price of {today.price:,.2f} and cost of {today.cost:,.2f}, a margin of "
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
