"""From a price test's numbers to a verdict, its notes, and what to do next."""

from collections.abc import Iterator

from pricingaudit.audit.advice import CUT, RISE, Advice
from pricingaudit.audit.next_steps import Step, spanned
from pricingaudit.audit.verdicts import DECISIVE, INCONCLUSIVE
from pricingaudit.price_test.experiment import Finding
from pricingaudit.product import Product
from pricingaudit.sales.ledger import Note, listed, plural

HOPELESS = 6  # times the target width


def verdict_on(product: Product, found: Finding, target: float, horizon: int) -> tuple[str, str]:
    width, noun = found.estimate.width, product.frequency.noun
    opening = f"The interval is {width:.2f} wide"
    if found.horizon < horizon:
        met = f"the {noun} of a change" + (f" and the next {found.horizon}" if found.horizon else "")
        cause = "the sales end too soon after the test began"
        return INCONCLUSIVE, f"{opening}, and speaks only for {met}, not the {horizon} asked for: {cause}."
    if width > target:
        wide, times = f"{opening}, more than the {target:g} asked for.", width / target
        if times > HOPELESS:
            return INCONCLUSIVE, f"{wide} A test like this one cannot reach that."
        remedy = f"{times**2:.1f} times the regions or the length, or a step {times:.1f} times as large"
        return INCONCLUSIVE, f"{wide} Reaching that takes about {remedy}."
    if product.doubts:
        return INCONCLUSIVE, f"{opening}, but the file may have been misread: settle that first."
    return DECISIVE, f"{opening}, within the {target:g} asked for, and rests on the random assignment alone."


def notes_on(product: Product, found: Finding, together: list[str]) -> Iterator[Note]:
    kept, noun = found.compliance, product.frequency.noun
    if kept.ignoring:
        which = (
            f"{len(kept.ignoring)} of the {plural(kept.regions, 'test region')} ({listed(kept.ignoring, 5)})"
        )
        yield Note("ignored", f"Prices did not follow the schedule in {which}: the answer is for the rest.")
    if kept.promoted_share > 0:
        share = max(kept.promoted_share, 0.01)
        yield Note("promoted", f"Promotions ran during {share:.0%} of the test, and may have overridden it.")
    if found.longest_hold < found.horizon:
        text = f"No price was held for more than {plural(found.longest_hold, noun)}"
        yield Note("brief_holds", f"{text}, so the lasting response is added up from those to brief changes.")
    if together:
        text = f"Its price moved together with that of {listed(together, 3)}"
        yield Note(
            "together",
            f"{text}. If shoppers switch between them, this is the response to changing all at once.",
        )
    if not found.compared:
        text = (
            "No two regions had different prices, so the answer holds only if the dates were drawn at random."
        )
        yield Note("timing_only", text)


def step_after(product: Product, found: Finding, advice: Advice | None, verdict: str) -> Step:
    """There is no `advice` where the reading is in doubt, or the test fell short of the horizon."""
    if product.doubts:
        return Step("Check how the file was read.", "The note below says how.")
    if advice is None:
        why = "Sales from after the test count too. To accept the shorter response, give"
        return Step("Read the test out again with later sales.", f"{why} --horizon {found.horizon}.")
    if advice.margin <= 0:
        return Step("Raise the regular price.", "It sells at or below cost, so a rise loses less.")
    if not (advice.rise and advice.cut):
        return Step("Run a larger test.")
    size = f"{100 * advice.rise.change:g}%"
    units = f"A {size} rise would change units by {spanned(advice.rise.volume)}"
    if not (advice.rise.profit and advice.cut.profit):
        action = "Use the elasticity." if verdict == DECISIVE else "Extend the test, or use the range."
        return Step(action, f"{units}. Whether that pays depends on the cost, which the sales do not give.")
    margin = f"At today's margin of {advice.margin:.0%}"
    sides = {
        RISE: ("Raise", advice.rise.volume, advice.rise.profit),
        CUT: ("Cut", advice.cut.volume, advice.cut.profit),
    }
    if advice.profit_from in sides:
        verb, volume, profit = sides[advice.profit_from]
        why = f"{margin}, profit would change by {spanned(profit)} and units by {spanned(volume)}."
        wide = "" if verdict == DECISIVE else " The interval is wide, but all of it points this way."
        return Step(f"{verb} the regular price by {size}.", why + wide)
    why = f"{margin}, a {size} rise would change profit by {spanned(advice.rise.profit)}, and a cut by"
    settled = verdict == DECISIVE or max(advice.rise.profit.upper, advice.cut.profit.upper) < 0
    action = "Keep the usual price." if settled else "Extend the test."
    return Step(action, f"{why} {spanned(advice.cut.profit)}. Neither is sure to pay.")
