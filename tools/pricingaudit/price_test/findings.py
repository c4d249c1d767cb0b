"""From a price test's numbers to a verdict, its notes, and what to do next."""

import math
from collections.abc import Iterator

from pricingaudit.audit.advice import Advice
from pricingaudit.audit.next_steps import NO_SIGN, Step, resting_on, spanned, withdrawn, worth_making
from pricingaudit.audit.verdicts import DECISIVE, INCONCLUSIVE, how_wide
from pricingaudit.price_test.experiment import Finding
from pricingaudit.product import Product
from pricingaudit.sales.ledger import Note, listed
from pricinglib.phrases import plural

HOPELESS = 6  # times the target width
FINISH = Step("Let the test finish, then read it out again.")


def verdict_on(product: Product, found: Finding, target: float, horizon: int) -> tuple[str, str]:
    width, noun = found.estimate.width, product.frequency.noun
    if found.horizon < horizon:
        opening = f"The interval is {width:.2f} wide"
        met = f"the {noun} of a change" + (f" and the next {found.horizon}" if found.horizon else "")
        cause = "the sales end too soon after the test began"
        return INCONCLUSIVE, f"{opening}, and speaks only for {met}, not the {horizon} asked for: {cause}."
    opening = how_wide(width, found.horizon, noun)
    if width > target:
        wide, times = f"{opening}, more than the {target:g} asked for.", width / target
        if found.course.abandoned or found.course.to_come:
            return (
                INCONCLUSIVE,
                f"{wide} It rests on {found.periods} of the test's {plural(found.course.planned, noun)}.",
            )
        if times > HOPELESS:
            return INCONCLUSIVE, f"{wide} A test like this one cannot reach that."
        more, larger = (math.ceil(10 * factor) / 10 for factor in (times**2, times))
        remedy = f"{more:g} times the regions or the length, or a step {larger:g} times as large"
        return INCONCLUSIVE, f"{wide} Reaching that takes about {remedy}."
    if product.doubts:
        return INCONCLUSIVE, f"{opening}, but the file may have been misread: settle that first."
    if found.late:
        return INCONCLUSIVE, f"{opening}, but demand is still adjusting when the horizon ends."
    return DECISIVE, f"{opening}, within the {target:g} asked for, and rests on the random assignment alone."


def notes_on(product: Product, found: Finding, together: list[str], horizon_known: bool) -> Iterator[Note]:
    kept, noun = found.compliance, product.frequency.noun
    if found.course.delay:
        text = (
            f"The whole test ran {plural(found.course.delay, noun)} later than its schedule, and was read so."
        )
        yield Note("late_start", text)
    if found.course.abandoned:
        text = (
            f"Most regions left the schedule after {plural(found.periods, noun)}, so it was read up to then."
        )
        yield Note("abandoned", text)
    if found.late:
        yield found.late.note(noun)
    yield from found.today.notes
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
        text += ", so the lasting response is added up from those to brief changes."
        if not horizon_known:
            text += f" If the test was planned for the response in the same {noun}, read it with --horizon 0."
        yield Note("brief_holds", text)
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
    if not advice.today.is_sure:
        return withdrawn(advice)
    if advice.margin <= 0:
        why = f"{resting_on(advice)}, it sells at or below cost, so a rise loses less."
        return Step("Raise the regular price.", why)
    if not found.horizon or found.late:
        why = "This response is no guide to a lasting change. Plan with a longer --horizon."
        return Step("Test for longer before changing the regular price.", why)
    if verdict != DECISIVE and found.course.abandoned and not worth_making(advice):
        return Step("Run the test again, to its end.")
    if verdict != DECISIVE and found.course.to_come and not found.course.abandoned:
        return FINISH
    if not (advice.rise and advice.cut):
        return Step("Run a larger test.", NO_SIGN)
    size = f"{100 * advice.rise.change:g}%"
    units = f"A {size} rise would change units by {spanned(advice.rise.volume)}"
    if not (advice.rise.profit and advice.cut.profit):
        action = "Use the elasticity." if verdict == DECISIVE else "Extend the test, or use the range."
        return Step(action, f"{units}. Whether that pays depends on the cost, which the sales do not give.")
    if step := worth_making(advice):
        wide = "" if verdict == DECISIVE else " The interval is wide, but all of it points this way."
        return Step(step.action, step.why + wide)
    why = f"{resting_on(advice)}, a {size} rise would change profit by {spanned(advice.rise.profit)}"
    settled = verdict == DECISIVE or max(advice.rise.profit.upper, advice.cut.profit.upper) < 0
    action = "Keep the usual price." if settled else "Extend the test."
    return Step(action, f"{why}, and a cut by {spanned(advice.cut.profit)}. Neither is sure to pay.")
