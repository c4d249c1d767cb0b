"""From a product's numbers to a verdict, one sentence why, and the notes that qualify it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricinglib.analyst.evidence import Evidence
from pricinglib.analyst.price_history import History
from pricinglib.analyst.product import Estimate, Product, crashed, why_not
from pricinglib.montecarlo.outcome import Outcome
from pricinglib.readers.sales.ledger import Note, counted

DECISIVE, INCONCLUSIVE, NOT_IDENTIFIED = "decisive", "inconclusive", "not identified"
FAILED = "failed"  # a crash, and no verdict on the data
BORDERLINE = 0.15  # how far another draw of placebos can move a width
FEW_MOVES = 4


@dataclass(frozen=True)
class BreakEven:
    margin: float
    break_even: float
    profit_from: str


@dataclass(frozen=True)
class Judgement:
    verdict: str
    reason: str
    notes: tuple[Note, ...] = ()
    advice: BreakEven | None = None


def judge(product: Product, outcome: Outcome[Evidence], target: float) -> Judgement:
    if outcome.failure:
        return Judgement(FAILED if crashed(outcome) else NOT_IDENTIFIED, why_not(outcome))
    evidence, width = outcome.value, outcome.value.estimate.width
    reason, notes = _reason(product, evidence.history, width, target), tuple(_notes(evidence, target))
    notes += tuple(Note("fit", caveat, "warning") for caveat in outcome.caveats)
    if product.doubts:
        if width <= target:
            reason = (
                f"The interval is {width:.2f} wide, but the file may have been misread: settle that first."
            )
        return Judgement(INCONCLUSIVE, reason, (*product.doubts, *notes))
    verdict = DECISIVE if width <= target else INCONCLUSIVE
    return Judgement(verdict, reason, notes, break_even(product, evidence.estimate))


def _reason(product: Product, prices: History, width: float, target: float) -> str:
    moves, paths = round(prices.price_moves), round(prices.independent_paths)
    regions = product.rows["region"].nunique()
    history = f"{counted(moves, 'price move')} of 1% or more"
    history += f" on each of about {paths} independent price paths" if paths > 1 else " on one price path"
    history += ", in effect" if paths == 1 < prices.price_paths else ""
    opening = f"The interval is {width:.2f} wide"
    if width <= target:
        return f"{opening}, within the {target:g} asked for, and rests on {history}."
    if moves < FEW_MOVES:
        cause = f"the price has barely moved, with {counted(moves, 'move')} of 1% or more"
    elif regions == 1:
        cause = f"one series with {counted(moves, 'price move')} has no other region to be compared with"
    elif paths == 1:
        cause = (
            f"its {regions} regions move their prices almost as one, so they count as about one experiment"
        )
    else:
        cause = f"demand is too noisy for {history}"
    return f"{opening}, more than the {target:g} asked for: {cause}."


def _notes(evidence: Evidence, target: float) -> Iterator[Note]:
    ours, usual, other = evidence.estimate, evidence.sieve("iid"), evidence.sieve("block_250")
    if abs(ours.width / target - 1) <= BORDERLINE:
        yield Note("borderline", "Borderline: the width is close to the threshold.")
    if usual and usual.width <= target < ours.width:
        text = f"A conventional interval, {usual.width:.2f} wide, would have looked decisive."
        yield Note("conventional_passes", text)
    if evidence.promotional:
        text = "This is a promotional elasticity: the regular price barely moves, so do not apply it to one."
        yield Note("promotional", text)
    if ours.lower > 0:
        yield Note(
            "positive", "Sales rise with the price, a sign that prices followed demand: do not act on it."
        )
    # Placebos test the noise round an estimate, not whether the model suits the real price.
    if other and not (other.lower <= ours.upper and ours.lower <= other.upper):
        text = f"The paper's sieve gives {other.elasticity:.2f}, with an interval that misses this one"
        yield Note("sieve_disagrees", f"{text}, so the answer depends on the model.")


def break_even(product: Product, estimate: Estimate) -> BreakEven | None:
    """A small price change leaves profit as it is at an elasticity of -1 / margin (Lerner's rule).

    The margin is that of the last year of sales, since the decision is about today's price.
    """
    if "cost" not in product.rows or estimate.lower > 0:
        return None
    rows = product.rows[product.rows["period"] > product.rows["period"].max() - product.frequency.a_year]
    rows = rows[rows["cost"] > 0]
    if rows.empty:
        return None
    margin = 1 - (rows["cost"] @ rows["quantity"]) / (rows["price"] @ rows["quantity"])
    if margin <= 0:
        return BreakEven(margin, np.nan, "sold below cost")
    even = -1 / margin
    side = "a price cut" if estimate.upper < even else "a price rise" if estimate.lower > even else "unclear"
    return BreakEven(margin, even, side)
