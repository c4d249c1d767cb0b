"""From a product's numbers to a verdict, one sentence why, the notes that qualify it, and the advice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pricingaudit.audit.advice import Advice, advise
from pricingaudit.audit.evidence import Evidence, Response
from pricingaudit.audit.price_history import History
from pricingaudit.audit.today import today_of
from pricingaudit.product import Estimate, Product, crashed, why_not
from pricingaudit.sales.ledger import Note, listed
from pricinglib.drift.lasting import PERIODS_A_LAG
from pricinglib.montecarlo.outcome import Outcome
from pricinglib.phrases import plural

DECISIVE, INCONCLUSIVE, NOT_IDENTIFIED = "decisive", "inconclusive", "not identified"
FAILED = "failed"  # a crash, and no verdict on the data
BORDERLINE = 0.15  # how far another draw of placebos can move a width
FEW_MOVES = 4


@dataclass(frozen=True)
class Request:
    """What the audit was asked. `chosen` says that the user named the `horizon`, which is then never cut."""

    width: float
    horizon: int
    chosen: bool
    change: float
    level: float

    def horizon_for(self, product: Product) -> int:
        longest = max(product.rows["period"].nunique() // PERIODS_A_LAG, 1)
        return self.horizon if self.chosen else min(self.horizon, longest)


@dataclass(frozen=True)
class Judgement:
    """A note of the kind "doubt" withdraws the advice. If it is about the estimate, it forbids "decisive"."""

    verdict: str
    reason: str
    notes: tuple[Note, ...] = ()
    advice: Advice | None = None


def judge(product: Product, outcome: Outcome[Evidence], asked: Request) -> Judgement:
    if crashed(outcome):
        return Judgement(FAILED, why_not(outcome))
    today, evidence = today_of(product), outcome.value
    blind = None if product.doubts else advise(today, None, abs(asked.change))
    if outcome.failure:
        return Judgement(NOT_IDENTIFIED, why_not(outcome), product.doubts + today.notes, blind)
    notes = (*product.doubts, *_notes(product, evidence, asked))
    doubts = [note.code for note in notes if note.kind == "doubt"]
    notes += (*today.notes, *(Note("fit", caveat, "warning") for caveat in outcome.caveats))
    if (estimate := evidence.estimate) is None:
        return Judgement(NOT_IDENTIFIED, evidence.unknown, notes, blind)
    history = evidence.response.history if evidence.response and evidence.horizon else evidence.history
    opening = how_wide(estimate.width, evidence.horizon, product.frequency.noun)
    reason = opening + _reason(
        product, history, estimate.width, asked.width, "regular-" if evidence.horizon else ""
    )
    if doubts:
        if estimate.width <= asked.width or doubts[0] == "short_history":
            reason = f"{opening}, but {DOUBTS.get(doubts[0], MISREAD)}."
        return Judgement(INCONCLUSIVE, reason, notes, blind)
    advice = advise(today, estimate, abs(asked.change)) if evidence.horizon else blind
    return Judgement(DECISIVE if estimate.width <= asked.width else INCONCLUSIVE, reason, notes, advice)


MISREAD = "the file may have been misread: settle that first"
DOUBTS = {
    "short_history": "the history is too short to show the lasting response",
    "unused_column": "a column that was not used would change it",
    "positive": "it has the wrong sign",
    "conflict": "the differences between regions and the chain's own moves tell different stories",
    "lockstep": "this price never moves on its own",
    "unsettled": "demand is still adjusting when the horizon ends",
    "directions": "rises and cuts have different effects",
    "demand_first": "demand moves before the price does",
    "cost_shifts_demand": "sales seem to answer the cost, which shoppers never see",
}


def how_wide(width: float, horizon: int, noun: str) -> str:
    """How every reason opens, so that no verdict is read without its horizon."""
    response = f"over {plural(horizon, noun)}" if horizon else f"in the same {noun}"
    return f"For the response {response}, the interval is {width:.2f} wide"


def _reason(product: Product, prices: History, width: float, target: float, kind: str) -> str:
    if math.isnan(prices.price_moves):
        return f", {'within' if width <= target else 'more than'} the {target:g} asked for."
    moves, paths = round(prices.price_moves), round(prices.independent_paths)
    regions = product.rows["region"].nunique()
    history = f"{plural(moves, f'{kind}price move')} of 1% or more"
    history += f" on each of about {paths} independent price paths" if paths > 1 else " on one price path"
    history += ", in effect" if paths == 1 < prices.price_paths else ""
    if width <= target:
        return f", within the {target:g} asked for, and rests on {history}."
    if moves < FEW_MOVES:
        cause = (
            f"the {kind.replace('-', ' ')}price has barely moved, with {plural(moves, 'move')} of 1% or more"
        )
    elif regions == 1:
        cause = (
            f"one series with {plural(moves, f'{kind}price move')} has no other region to be compared with"
        )
    elif paths == 1:
        cause = (
            f"its {regions} regions move their prices almost as one, so they count as about one experiment"
        )
    else:
        cause = f"demand is too noisy for {history}"
    return f", more than the {target:g} asked for: {cause}."


def _notes(product: Product, evidence: Evidence, asked: Request) -> Iterator[Note]:
    ours, response, noun = evidence.estimate, evidence.response, product.frequency.noun
    if ours and evidence.horizon < asked.horizon:
        text = (
            f"The history is too short for a horizon of {plural(asked.horizon, noun)}, which needs "
            f"{PERIODS_A_LAG * asked.horizon}, so this is the response over {evidence.horizon}."
        )
        yield Note("short_history", text, "doubt")
    for name, elasticity in columns_that_matter(evidence, asked).items():
        text = (
            f"Column {listed([name])} was not used. With it as a control, the estimate is {elasticity:.2f}."
        )
        yield Note("unused_column", text, "doubt")
    if any(one and one.lower > 0 for one in (ours, response and response.estimate)):
        text = "Sales rise with the price, a sign that prices followed demand: do not act on this figure."
        yield Note("positive", text, "doubt")
    if response and evidence.horizon:
        yield from _on_the_response(response, asked, noun)
    if ours and abs(ours.width / asked.width - 1) <= BORDERLINE:
        yield Note("borderline", "Borderline: the width is close to the threshold.")
    if ours and (usual := evidence.sieve("iid")) and usual.width <= asked.width < ours.width:
        text = f"A conventional interval, {usual.width:.2f} wide, would have looked decisive."
        yield Note("conventional_passes", text)
    if evidence.promotional:
        text = (
            f"Brief cuts are nearly all of the price's movement, so the same-{noun.split()[-1]} figure, "
            f"{evidence.same_period.elasticity:.2f}, is a promotional elasticity and not the regular price's."
        )
        yield Note("promotional", text)
    # Placebos test the noise round an estimate, not whether the model suits the real price.
    if (other := evidence.sieve("block_250")) and _apart(other, evidence.same_period):
        text = (
            f"For the same {noun} the paper's sieve gives {other.elasticity:.2f} and the drift model "
            f"{evidence.same_period.elasticity:.2f}, so that figure depends on the model."
        )
        yield Note("sieve_disagrees", text)


def _matters(estimate: Estimate, asked: Request) -> float:
    """A gap that is clear of the noise must also be this large, or a third of it where it shows a bias."""
    return min(asked.width / 2, abs(estimate.elasticity) / 4)


def columns_that_matter(evidence: Evidence, asked: Request) -> dict[str, float]:
    """The unused columns that take the estimate out of its interval, which allows for lesser changes."""
    if (ours := evidence.estimate) is None:
        return {}
    least = max(ours.width / 2, _matters(ours, asked) / 3)
    return {name: one for name, one in evidence.unused.items() if abs(one - ours.elasticity) > least}


def _on_the_response(response: Response, asked: Request, noun: str) -> Iterator[Note]:
    matters = _matters(response.estimate, asked)
    if response.between and response.chain and abs(response.conflict) > matters:
        text = (
            f"Differences between regions give {response.between.elasticity:.2f}, and the whole chain's "
            f"moves give {response.chain.elasticity:.2f}. They cannot both be the answer."
        )
        yield Note("conflict", text, "doubt")
    if response.lockstep:
        text = (
            f"Its regular price moves in step with that of {listed(response.lockstep, 3)}, so this is the "
            "response when they all change together."
        )
        yield Note("lockstep", text, "doubt")
    if response.late:
        yield response.late.note(noun)
    if response.directions and abs(response.directions[0] - response.directions[1]) > matters:
        text = "Shoppers answer a rise with an elasticity of about {:.1f} and a cut with about {:.1f}"
        yield Note("directions", f"{text.format(*response.directions)}, so one figure fits neither.", "doubt")
    if response.ahead > matters / 3:
        text = (
            "Sales move before the price does. So the price seems to follow something else that moves them, "
            "such as a rival's price or the sales themselves. If you have a record of it, add it "
            "with --control."
        )
        yield Note("demand_first", text, "doubt")
    if abs(response.by_cost) > matters / 3:
        text = (
            "At the same price, sales move with the cost. Either prices were set on knowledge of demand, or "
            "the cost changes with something that moves sales, such as a supplier's advertising."
        )
        yield Note("cost_shifts_demand", text, "doubt")
    if response.scattered:
        text = "The price jitters, as revenue over units does, so only its lasting movements were used."
        yield Note("scatter", text)


def _apart(one: Estimate, other: Estimate) -> bool:
    return one.upper < other.lower or other.upper < one.lower
